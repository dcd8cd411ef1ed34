/** Carries whole messages, and may lose, repeat or reorder them. A peer is any string that the link gives meaning. */
export interface Link {
  /** On a commissioner's link: every address of the device. */
  readonly peers?: readonly string[];
  /** Names the one receiver. The bytes become the receiver's own. */
  listen(receive: (bytes: Uint8Array, peer: string) => void): void;
  /** Never throws, and never calls the receiver before it returns. What cannot be sent is lost. */
  send(bytes: Uint8Array, peer: string): void;
  /** Lets what was sent leave first. */
  close(): void;
}
