// The simulated board, seen from inside XS.
import type { Clock, Flash, Link } from "../../../modules/device.js";
import { BLOCK_SIZE, type Board, Signal } from "../board.js";

declare const native: <T>(name: string) => T;

const clock: Clock = {
  now: native("host_xs_now"),
  set: native("host_xs_set_timer"),
  clear: native("host_xs_clear_timer"),
};
const random = native<Board["random"]>("host_xs_random");
const flashBlocks = native<() => number>("host_xs_flash_blocks");
const read = native<Flash["read"]>("host_xs_flash_read");
const write = native<Flash["write"]>("host_xs_flash_write");
const erase = native<Flash["erase"]>("host_xs_flash_erase");
const send = native<Link["send"]>("host_xs_send");
const reset = native<Board["reset"]>("host_xs_reset");
const listen = native<(listener: (signal: number, data: ArrayBuffer, peer: string) => void) => void>("host_xs_listen");
const call = native<(kind: number, data: string | Uint8Array) => ArrayBuffer>("host_xs_call");

export function openBoard(): Board {
  let receive: Parameters<Link["listen"]>[0] | undefined;
  const board: Board = {
    clock,
    random,
    reset,
    flash: { blockSize: BLOCK_SIZE, blockCount: flashBlocks(), read, write, erase },
    udp: { send, listen: (receiver) => (receive = receiver), close: () => (receive = undefined) },
    call: (kind, data) => new Uint8Array(call(kind, data)),
  };
  listen((signal, data, peer) => {
    if (signal === Signal.Datagram) receive?.(new Uint8Array(data), peer);
    else board.onSignal?.(signal, new Uint8Array(data));
  });
  return board;
}
