/** Carries whole messages. A peer is any string that the link gives meaning. */
export interface Link {
  /** On a commissioner's link: every address of the device. */
  readonly peers?: readonly string[];
  /** Names the one receiver. The bytes become the receiver's own. `lose` is for a peer whose connection has ended. */
  listen(receive: (bytes: Uint8Array, peer: string) => void, lose: (peer: string) => void): void;
  /** Never throws, and never calls the receiver before it returns. What cannot be sent is lost. */
  send(bytes: Uint8Array, peer: string): void;
  /** Lets what was sent leave first. */
  close(): void;
  /** Whether messages to the peer arrive once and in order, or else it is lost. Left out, they need not. */
  isReliable?(peer: string): boolean;
  /** Called with the device's identity when its window opens, and without when it closes. */
  advertise?(identity?: Identity): void;
  /** Called as the device starts, and whenever what it shows has changed. */
  announce?(presence: Presence): void;
  /** Called when a session with the peer has opened, and when it has ended. Nothing else may hold a connection. */
  hold?(peer: string, held: boolean): void;
}

export const enum WindowState {
  Closed,
  Open,
  Invitation,
}

/** What a device shows to those who look for it. */
export interface Presence extends Identity {
  /** 0 closed, 1 open for the stored code, 2 open for an invitation's: the values of Matter's TXT key `CM`. */
  readonly window: 0 | 1 | 2;
  /** By which its owners know it. There while it has one, and new after a factory reset. */
  readonly deviceId?: string;
  /** Whether the window is open, or the device has an owner and its app wants it to stay within reach. */
  readonly connectable: boolean;
}

export interface Identity {
  readonly discriminator: number;
  readonly vendorId: number;
  readonly productId: number;
}

/** One link out of several, for a device that is reached in more than one way. */
export function joinLinks(...links: Link[]): Link {
  // The last peer, its link, and its name there. It is nearly always the next one too.
  let joined = "";
  let link = links[0];
  let inner: string | undefined;
  function choose(peer: string): void {
    if (peer === joined) return;
    joined = peer;
    link = links[parseInt(peer)];
    inner = peer.slice(peer.indexOf("/") + 1);
  }
  return {
    listen: (receive, lose) =>
      links.forEach((each, i) => {
        const prefix = `${i}/`;
        each.listen(
          (bytes, peer) => {
            if (each !== link || peer !== inner) {
              joined = prefix + peer;
              link = each;
              inner = peer;
            }
            receive(bytes, joined);
          },
          (peer) => lose(prefix + peer),
        );
      }),
    send(bytes, peer) {
      choose(peer);
      link.send(bytes, inner as string);
    },
    isReliable(peer) {
      choose(peer);
      return link.isReliable?.(inner as string) ?? false;
    },
    hold(peer, held) {
      choose(peer);
      link.hold?.(inner as string, held);
    },
    close: () => links.forEach((each) => each.close()),
    advertise: (identity) => links.forEach((each) => each.advertise?.(identity)),
    announce: (presence) => links.forEach((each) => each.announce?.(presence)),
  };
}
