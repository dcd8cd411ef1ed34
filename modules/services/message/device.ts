import { decodeText } from "../../support/bytes.js";
import type { Service } from "../../device/service.js";

export const MESSAGE = "pake.message";

export function receiveMessages(onMessage: (text: string) => void | Promise<void>): Service {
  const service: Service = () => ({ endpoints: { [MESSAGE]: (data) => onMessage(decodeText(data)) } });
  service.isLazy = true;
  return service;
}
