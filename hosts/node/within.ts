import { PakeError } from "../../modules/support/error.js";

/** Rejects with NO_ANSWER and that message if the promise takes longer. */
export function within<T>(milliseconds: number, promise: Promise<T>, message: string): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new PakeError("NO_ANSWER", message)), milliseconds);
  });
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}
