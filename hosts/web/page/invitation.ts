// An invitation's code, as digits and as a QR code that opens this page on another phone.
import { encode } from "uqr";
import { groupDigits } from "../../../modules/codes/manual.js";
import type { SetupState } from "../state.js";
import { element, linkWith, setText } from "./dom.js";

export function drawInvitation(invitation: SetupState["invitation"]): void {
  setText("invitation", invitation && groupDigits(invitation.manualCode));
  setText("minutes", invitation && String(Math.floor(invitation.seconds / 60)));
  const { data, size } = invitation ? encode(linkWith(invitation.qrCode), { border: 4 }) : { data: [], size: 0 };
  const squares = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : "")));
  element("invitation-qr").setAttribute("viewBox", `0 0 ${size} ${size}`);
  element("invitation-squares").setAttribute("d", squares.join(""));
}
