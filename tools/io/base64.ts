import { invalid } from "../../modules/support/error.js";

/** A reader of Base64 whose error names the text's source, never the text, which may be a secret. */
export function base64(source: string): (text: string) => Uint8Array {
  return (text) => {
    const bare = text.replace(/\s/g, "").replace(/={1,2}$/, "");
    if (!/^[\w+/-]*$/.test(bare) || bare.length % 4 === 1) throw invalid(`${source} must be Base64`);
    return Buffer.from(bare, "base64");
  };
}
