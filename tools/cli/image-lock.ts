// One process at a time writes an image. The lock is a local socket: it ends with its holder, and can carry a button press.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, lstatSync, mkdirSync, realpathSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { PakeError } from "../../modules/index.js";
import { atPath, temporaryFolderName, unusableFile } from "../io/files.js";

const PRESS_LIMIT = 60_000;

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
  try {
    return await action();
  } finally {
    server.close();
  }
}
