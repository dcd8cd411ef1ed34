// An invitation's code, as digits and as a QR code that opens this page on another phone.
import { groupDigits } from "../../../modules/codes/manual.js";
import type { SetupState } from "../state.js";
import { INVITATION } from "./code-field.js";
import { element, linkWith, setShown, setText } from "./dom.js";
import { write } from "./language.js";

let drawn: SetupState["invitation"];

export async function drawInvitation(invitation: SetupState["invitation"]): Promise<void> {
  if (invitation === drawn) return;
  drawn = invitation;
  setText("invitation", invitation && groupDigits(invitation.manualCode));
  setShown("invitation-qr", false);
  element("invitation-squares").removeAttribute("d");
  if (!invitation) return;
  write("invitation-lead", "invited.lead", { minutes: Math.floor(invitation.seconds / 60) });
  // Without the encoder, the digits still do.
  const encoder = await import("uqr").catch(() => undefined);
  if (!encoder || invitation !== drawn) return;
  const { data, size } = encoder.encode(linkWith(INVITATION + invitation.qrCode), { border: 4 });
  const squares = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : "")));
  element("invitation-qr").setAttribute("viewBox", `0 0 ${size} ${size}`);
  element("invitation-squares").setAttribute("d", squares.join(""));
  setShown("invitation-qr", true);
}
