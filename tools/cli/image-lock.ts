// One process at a time writes an image. The lock is a local socket: it ends with its holder, and can carry a button press.
// Moddable's simulator knows nothing of it, and takes the system's lock on the file, so that is held too.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import {
  closeSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  openSync,
  realpathSync,
  rmSync,
  statSync,
} from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { PakeError } from "../../modules/support/error.js";
import { atPath, temporaryFolderName, unusableFile } from "../io/files.js";

const PRESS_LIMIT = 60_000;
/** macOS's flag to open a file and flock it. Node has no name for it. */
const O_EXLOCK = 0x20;
/** The status of flock -n when another holds the lock. */
const FLOCK_HELD = 1;

/** Gives the descriptor that holds the flock. A file that cannot be opened is left for the command to report. */
function flock(image: string): number | undefined {
  if (process.platform === "win32") return undefined;
  const busy = new PakeError("BUSY", `${image} is in use by Moddable's simulator or another program: stop that first`);
  const isMac = process.platform === "darwin";
  let file: number;
  try {
    if (!statSync(image).isFile()) return undefined;
    file = openSync(image, constants.O_RDONLY | constants.O_NONBLOCK | (isMac ? O_EXLOCK : 0));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EAGAIN") throw busy;
    return undefined;
  }
  // Node has no flock. The lock belongs to the open file, so it outlasts the program that takes it for us.
  if (isMac || spawnSync("flock", ["-n", "0"], { stdio: [file, "ignore", "ignore"] }).status !== FLOCK_HELD)
    return file;
  closeSync(file);
  throw busy;
}

function socketFor(image: string): string {
  const name = createHash("sha256")
    .update(existsSync(image) ? realpathSync(image) : resolve(image))
    .digest("hex")
    .slice(0, 20);
  if (!process.getuid) return `\\\\.\\pipe\\xs-pake-${name}`;
  const folder = join(tmpdir(), `xs-pake-${process.getuid()}`);
  atPath(temporaryFolderName(), () => mkdirSync(folder, { recursive: true, mode: 0o700 }));
  const { uid, mode } = lstatSync(folder);
  if (uid !== process.getuid() || mode & 0o077) throw new Error(`${folder} must be yours alone`);
  return join(folder, name);
}

/** Gives the holder's reply to a request, or undefined if there is no holder. */
function ask(image: string, request: string): Promise<string | undefined> {
  return new Promise((settle) => {
    let reply = "";
    const socket = connect(socketFor(image), () => socket.write(request));
    socket.setTimeout(PRESS_LIMIT, () => socket.destroy());
    socket
      .on("data", (chunk) => (reply += chunk))
      .on("error", () => settle(undefined))
      .on("close", () => settle(reply));
  });
}

/** Presses the button of the device that runs on an image. Returns false if none does. */
export async function pressButton(image: string): Promise<boolean> {
  return (await ask(image, "press")) === "pressed";
}

export async function withImageLock<T>(
  image: string,
  action: () => T | Promise<T>,
  onButton?: () => Promise<void>,
): Promise<T> {
  const server = createServer((socket) => {
    socket.unref().on("error", () => {});
    socket.once("data", (request) => {
      if (onButton && request.toString() === "press") void onButton().then(() => socket.end("pressed"));
      else socket.end();
    });
  });
  const path = socketFor(image);
  try {
    await once(server.listen(path), "listening");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE") throw unusableFile(temporaryFolderName(), error);
    if ((await ask(image, "probe")) !== undefined)
      throw new PakeError("BUSY", `${image} is in use by a running device or another command: stop that first`);
    rmSync(path, { force: true });
    await once(server.listen(path), "listening");
  }
  let locked: number | undefined;
  try {
    locked = flock(image);
    return await action();
  } finally {
    if (locked !== undefined) closeSync(locked);
    server.close();
  }
}
