// A label's QR as a link to the maker's page. The code is in the fragment, which a browser sends to no server.
import { invalid } from "../../modules/support/error.js";

/** Keeps the QR coarse enough to scan from a small label. */
const MAX_LENGTH = 120;

/** Reads `--page`. */
export function pageAddress(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isLocal = url?.protocol === "http:" && ["localhost", "127.0.0.1", "[::1]"].includes(url.hostname);
  if (!url || (url.protocol !== "https:" && !isLocal))
    throw invalid("--page must start with https://, because a browser gives Bluetooth to no other page");
  if (url.hash) throw invalid("--page cannot have a # part: the code goes there");
  if (url.username || url.password) throw invalid("--page cannot have a user name or a password in it");
  const address = url.href.replace(/#$/, "");
  if (address.length > MAX_LENGTH) throw invalid(`--page has at most ${MAX_LENGTH} characters, so that its QR scans`);
  return address;
}

export function pageLink(page: string, qrCode: string): string {
  return `${page}#${qrCode}`;
}
