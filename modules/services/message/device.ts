import { builtIn, type Service } from "../../device/service.js";
import { decodeText } from "../../support/bytes.js";
import { MESSAGE } from "./messages.js";

export function receiveMessages(onMessage: (text: string) => void | Promise<void>): Service {
  return builtIn(() => ({ endpoints: { [MESSAGE]: (data) => onMessage(decodeText(data)) } }));
}
