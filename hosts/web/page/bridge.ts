// Reaches the simulated device that `xs-pake web --device` attached.
import type { GattClient } from "../../../modules/commissioner.js";
import { hasCode } from "../../../modules/support/error.js";
import { type Air, findDevice } from "../../simulator/gatt-client.js";
import type { FoundDevice, Wanted } from "../bluetooth.js";

function dial(wanted: Wanted): Promise<GattClient> {
  const socket = new WebSocket(`ws://${location.host}/device`);
  const air: Air = { send: (bytes) => socket.send(bytes.slice()), close: () => socket.close() };
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => air.onPacket?.(new Uint8Array(data));
  socket.onclose = () => air.onClose?.();
  return findDevice(air, { ...wanted, passcode: 0 });
}

export async function findSimulatedDevice(wanted: readonly Wanted[]): Promise<FoundDevice> {
  const found = (each: Wanted): FoundDevice => ({ discriminator: each.discriminator, connect: () => dial(each) });
  for (const each of wanted.slice(0, -1)) {
    try {
      (await dial(each)).disconnect();
      return found(each);
    } catch (error) {
      if (!hasCode(error, "WRONG_CODE")) throw error;
    }
  }
  return found(wanted[wanted.length - 1]);
}
