// One of Moddable's UDP sockets, whose failures are reported and never thrown.
import UDP from "embedded:io/socket/udp";
import { NO_CODE, reportCall, reportThrown } from "./vendor-calls.js";

/** In milliseconds, between two calls of `check`. */
export const CHECK_INTERVAL = 5000;

type Packet = ArrayBuffer & { address: string; port: number };

interface Socket {
  read(): Packet | undefined;
  write(bytes: Uint8Array | ArrayBuffer, address: string, port: number): void;
  add(group: string): void;
  close(): void;
}

export interface SocketOptions {
  readonly port: number;
  readonly timeToLive?: number;
  /** The multicast group that `check` joins. */
  readonly group?: string;
}

/** Listens on every interface, since Moddable's socket cannot do less. It outlasts a change of address. */
export class UdpSocket {
  readonly #options: SocketOptions;
  readonly #onPacket: (packet: Packet) => void;
  #socket: Socket | undefined;
  /** Whether a check has found a packet that the socket had not announced, and it has announced none since. */
  #seemsDeaf = false;
  #hasJoined = false;
  #isClosed = false;

  constructor(options: SocketOptions, onPacket: (packet: Packet) => void) {
    this.#options = options;
    this.#onPacket = onPacket;
  }

  /** False if it must be called again later: an ESP32 makes no socket until it has an address. Other failures throw. */
  open(): boolean {
    try {
      if (!this.#isClosed)
        this.#socket ??= new UDP({
          ...this.#options,
          onReadable: (count: number) => {
            this.#seemsDeaf = false;
            while (count > 0 && this.#read()) count--;
          },
        }) as unknown as Socket;
      return true;
    } catch (error) {
      if ((error as Error).message.endsWith("no network")) return false;
      throw error;
    }
  }

  /** As `open`, but any failure is reported, and gives false. */
  tryToOpen(): boolean {
    try {
      return this.open();
    } catch (error) {
      reportThrown("UDP", error);
      return false;
    }
  }

  /**
   * To be called now and then while there is a network; gives whether the socket is open. On lwIP, a socket whose news
   * of a packet finds the machine's queue full announces none ever again. So such a socket is replaced, once two checks
   * have found a packet: one can be ahead of the news, which the socket then drops.
   */
  check(): boolean {
    const hadPacket = this.#read();
    if (hadPacket && this.#seemsDeaf) {
      reportCall("UDP.onReadable", NO_CODE);
      this.#discard();
    } else if (hadPacket) {
      this.#seemsDeaf = true;
    }
    const isOpen = this.tryToOpen();
    if (isOpen && !this.#hasJoined) this.#join();
    return isOpen;
  }

  /** Without a route or a buffer, the datagram is lost like any other. */
  write(bytes: Uint8Array | ArrayBuffer, address: string, port: number): void {
    try {
      this.#socket?.write(bytes, address, port);
    } catch (error) {
      reportThrown("UDP.write", error);
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#discard();
  }

  #join(): void {
    try {
      if (this.#options.group) this.#socket?.add(this.#options.group);
      this.#hasJoined = true;
    } catch (error) {
      reportThrown("UDP.add", error);
    }
  }

  #discard(): void {
    this.#socket?.close();
    this.#socket = undefined;
    this.#seemsDeaf = this.#hasJoined = false;
  }

  /** Gives whether there was a packet. */
  #read(): boolean {
    const packet = this.#socket?.read();
    if (packet) this.#onPacket(packet);
    return packet !== undefined;
  }
}
