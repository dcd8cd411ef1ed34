// Reaches the simulated device that `xs-pake web --device` attached.
import type { SetupCode } from "../../modules/codes.js";
import type { GattClient } from "../../modules/commissioner.js";
import { type Air, findDevice } from "../simulator/gatt-client.js";

export function findSimulatedDevice(code: SetupCode): Promise<GattClient> {
  const socket = new WebSocket(`ws://${location.host}/device`);
  const air: Air = { send: (bytes) => socket.send(bytes.slice()), close: () => socket.close() };
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => air.onPacket?.(new Uint8Array(data));
  socket.onclose = () => air.onClose?.();
  return findDevice(air, code);
}
