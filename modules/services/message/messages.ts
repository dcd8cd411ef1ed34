/** A request is the text as UTF-8, and its answer is empty. */
export const MESSAGE = "pake.message";
