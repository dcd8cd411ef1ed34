// Wi-Fi through the ECMA-419 interface, which takes names as strings and gives no reason for a failure.
import WiFi from "embedded:network/interface/wifi";
import { type Clock, PakeError } from "xs-pake/device";
import type { WifiNetwork, WifiOutcome, WifiRadio } from "xs-pake/wifi";

const SCAN_LIMIT = 10_000;
const JOIN_LIMIT = 25_000;
/** For the event of leaving a network, lest it be taken for the next one's failure. */
const SETTLE = 300;
const RETRY_AFTER = 15_000;

const enum State {
  Connecting = 300,
  Connected = 400,
  Addressed = 500,
}

interface Station {
  readonly connection: number;
  readonly address?: string;
  scan(options: { onFound(found: { SSID: string; RSSI: number; security: string }): void; onComplete(): void }): void;
  connect(options: { SSID: string; password?: string }): void;
  disconnect(): void;
}

function textOf(bytes: Uint8Array, what: string): string {
  try {
    if (!bytes.includes(0))
      return decodeURIComponent(Array.from(bytes, (byte) => `%${(256 + byte).toString(16).slice(1)}`).join(""));
  } catch {
    // Refused below.
  }
  throw new PakeError("NOT_SUPPORTED", `this device can use ${what} only if it is UTF-8 text`);
}

function bytesOf(text: string): Uint8Array {
  try {
    return Uint8Array.from(encodeURIComponent(text).match(/%..|./g) ?? [], (piece) =>
      piece.length > 1 ? parseInt(piece.slice(1), 16) : piece.charCodeAt(0),
    );
  } catch {
    return new Uint8Array(0);
  }
}

/** Once it has been told to join a network, it keeps trying that one whenever it is not connected. */
export function openWifi(clock: Clock): WifiRadio {
  let onChanged: (() => void) | undefined;
  let target: Parameters<Station["connect"]>[0] | undefined;
  let scanning: Promise<WifiNetwork[]> | undefined;
  const station = new (WiFi as unknown as new (options: object) => Station)({ onChanged: () => onChanged?.() });

  function retry(): void {
    clock.set(retry, RETRY_AFTER);
    try {
      if (target && !onChanged && !scanning && station.connection < State.Connecting) station.connect(target);
    } catch {
      // The next turn tries again.
    }
  }
  retry();

  function scan(): Promise<WifiNetwork[]> {
    return (scanning ??= new Promise<WifiNetwork[]>((resolve) => {
      const found: WifiNetwork[] = [];
      // The radio cannot scan while it connects.
      if (!onChanged && station.connection === State.Connecting) station.disconnect();
      station.scan({
        onFound: ({ SSID, RSSI, security }) =>
          found.push({ ssid: bytesOf(SSID), rssi: RSSI, secured: security !== "none" }),
        onComplete: () => resolve(found),
      });
      clock.set(() => resolve(found), SCAN_LIMIT);
    }).finally(() => (scanning = undefined)));
  }

  async function connect(credentials: NonNullable<typeof target>): Promise<WifiOutcome> {
    await new Promise<void>((resolve) => clock.set(resolve, SETTLE));
    if (target !== credentials) return "failed";
    let watch: (() => void) | undefined;
    await new Promise<void>((resolve) => {
      clock.set(resolve, JOIN_LIMIT);
      station.connect(credentials);
      onChanged = watch = () =>
        (station.connection < State.Connecting || station.connection >= State.Addressed) && resolve();
    }).catch(() => {});
    if (onChanged === watch) onChanged = undefined;
    if (target !== credentials || !watch) return "failed";
    if (station.connection >= State.Connected)
      return station.connection >= State.Addressed ? "connected" : "no-address";
    // A secured network that is in range and turns us away is taken to have another password.
    const name = bytesOf(credentials.SSID).join();
    const networks = await scan().catch(() => undefined);
    const network = networks?.find(({ ssid }) => ssid.join() === name);
    return networks && !network ? "not-found" : network?.secured ? "wrong-password" : "failed";
  }

  function leave(): void {
    target = undefined;
    station.disconnect();
  }

  return {
    scan,
    leave,
    address: () => (station.connection >= State.Addressed ? station.address : undefined),
    join(ssid, password) {
      const credentials = {
        SSID: textOf(ssid, "a network's name"),
        ...(password.length && { password: textOf(password, "a password") }),
      };
      leave();
      return connect((target = credentials));
    },
  };
}
