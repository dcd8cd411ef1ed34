// QR codes as a camera sees them.
/* global createImageBitmap, OffscreenCanvas */
import { writeFileSync } from "node:fs";
import jsQR from "jsqr";
import { CAMERA_FILE, withPage } from "./browser.js";

/** The text of the QR code in a screenshot of an element. */
export async function qrIn(locator) {
  const picture = await locator.screenshot({ scale: "css" });
  const { pixels, width, height } = await locator.evaluate(async (_, base64) => {
    const bitmap = await createImageBitmap(new Blob([Uint8Array.from(atob(base64), (each) => each.charCodeAt(0))]));
    const { width, height } = bitmap;
    const context = new OffscreenCanvas(width, height).getContext("2d");
    context.drawImage(bitmap, 0, 0);
    return { pixels: context.getImageData(0, 0, width, height).data.join(), width, height };
  }, picture.toString("base64"));
  return jsQR(Uint8ClampedArray.from(pixels.split(",")), width, height)?.data;
}

/** Holds the first `figure` of a document before the fake camera: askew, a little out of focus, and in dim light. */
export function holdUp(html, scale = 2.4) {
  const style = `
    body { margin: 0; background: #776 }
    figure { position: fixed; left: 50%; top: 50%; translate: -50% -50%; background: #fff; content-visibility: visible !important;
      transform: perspective(900px) scale(${scale}) rotate(9deg) rotateY(10deg); filter: blur(0.25px) brightness(0.8) }`;
  const photograph = async (page) => {
    await page.setContent(html);
    await page.addStyleTag({ content: style });
    writeFileSync(CAMERA_FILE, await page.screenshot({ type: "jpeg", quality: 60 }));
  };
  return withPage(photograph, { viewport: { width: 640, height: 480 }, isMobile: false, deviceScaleFactor: 1 });
}
