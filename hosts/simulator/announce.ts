import type { Link, Presence } from "../../modules/device.js";
import { type Board, Call } from "./board.js";

/** The board's UDP, with the supervisor as its DNS-SD responder. */
export function announcedUdp(board: Board): Link {
  const announce = (presence: Presence): void => void board.call(Call.Announce, JSON.stringify(presence));
  return { ...board.udp, announce };
}
