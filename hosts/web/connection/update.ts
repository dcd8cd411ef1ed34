// Offers and installs an update that lies beside the page. It is loaded only by a flow that has some.
import type { Session } from "../../../modules/commissioner.js";
import { decodeUpdateHeader, misfitOf, type UpdateHeader } from "../../../modules/services/update/header.js";
import { MAX_DATA_SIZE } from "../../../modules/session/requests.js";
import { concat, EMPTY } from "../../../modules/support/bytes.js";
import { hasCode } from "../../../modules/support/error.js";
import { firmwareStatus, installUpdate, UpdateError, type UpdateStage } from "../../../modules/update-client.js";
import type { Action } from "../action.js";
import { trouble } from "../problems.js";

export interface Offer {
  readonly url: string;
  readonly version: number;
}

/** A screen reader says each step. */
const PERCENT_STEP = 5;

/** The maker may have put a newer file under the same name. */
async function request(url: string, signal?: AbortSignal): Promise<Response> {
  const response = await fetch(url, { cache: "no-cache", signal });
  if (!response.ok) throw new Error(`${url} gave the status ${response.status}`);
  return response;
}

/** Reads no more of the file than it must. */
async function headerAt(url: string): Promise<UpdateHeader> {
  const reader = ((await request(url)).body as ReadableStream<Uint8Array>).getReader();
  let start = EMPTY;
  while (start.length < MAX_DATA_SIZE) {
    const { value } = await reader.read();
    if (!value) break;
    start = concat(start, value.subarray(0, MAX_DATA_SIZE));
  }
  void reader.cancel().catch(() => {});
  return decodeUpdateHeader(start);
}

/** The newest that fits the device. A file that cannot be read is passed over. */
export async function findOffer(session: Session, urls: readonly string[]): Promise<Offer | undefined> {
  const firmware = await firmwareStatus(session);
  if (!firmware.confirmed) return undefined;
  const headers = await Promise.all(urls.map((url) => headerAt(url).catch(() => undefined)));
  return headers
    .flatMap((header, i) => (header && !misfitOf(header, firmware) ? [{ url: urls[i], version: header.version }] : []))
    .sort((a, b) => b.version - a.version)[0];
}

function showProgress(action: Action): (position: number, size: number) => void {
  let start: { time: number; position: number } | undefined;
  let shown: number | undefined;
  return (position, size) => {
    start ??= { time: performance.now(), position };
    const percent = PERCENT_STEP * Math.floor((100 * position) / size / PERCENT_STEP);
    if (percent === shown) return;
    shown = percent;
    const left = ((performance.now() - start.time) * (size - position)) / (position - start.position);
    const minutes = Math.round(left / 60_000);
    action.work(minutes > 0 && minutes < Infinity ? "update.sendingFor" : "update.sending", { percent, minutes });
  };
}

function troubleOf(error: unknown, stage: UpdateStage | undefined): Error {
  if (error instanceof UpdateError) return trouble("UPDATE_UNDONE", error);
  if (stage === "restarting" || stage === "trial") return trouble("UPDATE_UNKNOWN", error);
  const isRefused = (["REFUSED", "DATA_INVALID", "DATA_CORRUPT"] as const).some((code) => hasCode(error, code));
  return trouble(isRefused ? "UPDATE_REFUSED" : "UPDATE_STOPPED", error);
}

/** Gives the version that the device then runs. The last session that `reconnect` gave is open. */
export async function install(
  { url }: Offer,
  session: Session,
  reconnect: () => Promise<Session>,
  action: Action,
): Promise<number> {
  const { signal } = action;
  action.work("update.loading");
  const file = await request(url, signal)
    .then(async (response) => new Uint8Array(await response.arrayBuffer()))
    .catch((cause) => Promise.reject(trouble("UPDATE_NOT_LOADED", cause)));
  let stage: UpdateStage | undefined;
  let progress = showProgress(action);
  function onStage(next: UpdateStage): void {
    stage = next;
    if (next === "sending") progress = showProgress(action);
    else if (next === "resuming") action.work("working.again");
    else action.work(next === "checking" || next === "verifying" ? "update.checking" : "update.restarting");
  }
  // A phone stops a page whose screen has gone dark.
  const awake = navigator.wakeLock?.request("screen").catch(() => undefined);
  try {
    const onProgress = (position: number, size: number): void => progress(position, size);
    return (await installUpdate(session, { file, reconnect, signal, onStage, onProgress })).firmware.version;
  } catch (error) {
    throw troubleOf(error, stage);
  } finally {
    void awake?.then((lock) => lock?.release()).catch(() => {});
  }
}
