// Between Espressif's endpoints and whatever carries their calls: GATT, or HTTP.

export interface EspressifServer {
  /**
   * Answers one call. When it throws or rejects, the peer's session has ended: give the client an error, and hang up,
   * unless a call to prov-session failed with WRONG_CODE or BUSY. The app may then start again on the same connection.
   * The answer is a promise only for an endpoint of the app's that returns one, or where the transport `canWait`.
   */
  call(peer: string, endpoint: string, request: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /** Ends the peer's session. With `mayReturn`, as for an HTTP cookie, it only ceases to keep others out. */
  disconnect(peer: string, mayReturn?: boolean): void;
}

export interface EspressifTransport {
  /** Whether an answer to the peer may come later, as on HTTP. */
  canWait?(peer: string): boolean;
  /** Called once, as the device starts. */
  listen(server: EspressifServer): void;
  /** Called with the device's name when it starts to take a code this way, and without when it stops. */
  advertise?(name?: string): void;
  /** The peer's session has opened, or ended. */
  hold?(peer: string, held: boolean): void;
  /** The device has ended the peer's handshake or session between two calls: hang up. */
  drop?(peer: string): void;
}
