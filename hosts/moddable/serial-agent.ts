import Serial from "embedded:io/serial";
import { Agent, type AgentOptions } from "xs-pake/agent";

declare const native: (name: string) => unknown;

const restart = native("xsp_xs_restart") as () => void;

interface Port {
  read(): ArrayBuffer | undefined;
  write(bytes: Uint8Array): void;
}

/** Runs the test agent on a UART. `pins` has the `port`, `receive` and `transmit` of Moddable's serial class. */
export function runSerialAgent(
  options: Omit<AgentOptions, "write" | "reset">,
  pins: { port: number; receive: number; transmit: number },
  baud = 115_200,
): void {
  const waiting: Uint8Array[] = [];
  let room = 0;
  // The port throws on a write that is larger than the room it last reported.
  function flush(): void {
    while (room > 0 && waiting.length) {
      const piece = waiting[0].subarray(0, room);
      port.write(piece);
      room -= piece.length;
      if (piece.length < waiting[0].length) waiting[0] = waiting[0].subarray(piece.length);
      else waiting.shift();
    }
  }
  const agent = new Agent({
    ...options,
    reset: restart,
    write(bytes) {
      waiting.push(bytes);
      flush();
    },
  });
  const port = new Serial({
    ...pins,
    baud,
    format: "buffer",
    onReadable: () => agent.receive(new Uint8Array(port.read() ?? new ArrayBuffer(0))),
    onWritable(count: number) {
      room = count;
      flush();
    },
  }) as unknown as Port;
}
