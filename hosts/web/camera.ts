// Reads a label's QR code with the camera.
import { isCode } from "./checks.js";
import { trouble } from "./problems.js";

type Reader = (video: HTMLVideoElement) => Promise<string[]>;
interface Detectors {
  new (options: object): { detect(source: HTMLVideoElement): Promise<{ rawValue: string }[]> };
  getSupportedFormats(): Promise<string[]>;
}

const INTERVAL = 120;
/** Of the square in the middle of the picture that jsQR searches. More pixels only make it slow. */
const MAX_SIDE = 720;

export interface ScanOptions {
  /** Stops the camera. */
  signal?: AbortSignal;
  /** Called whenever a QR code is seen that is no setup code. */
  onOther?(): void;
}

/**
 * Shows the camera in `video` until it sees a setup code, and gives that, or undefined if it is stopped first.
 * It rejects as `getUserMedia` does, or with the code NOT_LOADED.
 */
export async function scanCode(
  video: HTMLVideoElement,
  { signal, onOther }: ScanOptions = {},
): Promise<string | undefined> {
  const stream = await navigator.mediaDevices.getUserMedia({
    video: { facingMode: "environment", width: { ideal: 1280 }, height: { ideal: 720 } },
  });
  try {
    Object.assign(video, { srcObject: stream, muted: true, playsInline: true });
    let read = (await browserReader()) ?? (await ownReader());
    if (!signal?.aborted) await video.play();
    while (!signal?.aborted) {
      if (!stream.active) throw new DOMException("the camera stopped", "NotReadableError");
      // Some phones have a detector that fails whenever it is used.
      const seen = await read(video).catch(async () => (read = await ownReader())(video));
      const code = seen.find(isCode);
      if (code && !signal?.aborted) return code;
      if (seen.length) onOther?.();
      await new Promise((resolve) => setTimeout(resolve, INTERVAL));
    }
    return undefined;
  } finally {
    for (const track of stream.getTracks()) track.stop();
    if (video.srcObject === stream) video.srcObject = null;
  }
}

async function browserReader(): Promise<Reader | undefined> {
  const { BarcodeDetector } = globalThis as { BarcodeDetector?: Detectors };
  const formats = await BarcodeDetector?.getSupportedFormats().catch(() => undefined);
  if (!BarcodeDetector || !formats?.includes("qr_code")) return undefined;
  const detector = new BarcodeDetector({ formats: ["qr_code"] });
  return async (video) => (await detector.detect(video)).map(({ rawValue }) => rawValue);
}

async function ownReader(): Promise<Reader> {
  const jsQR = (await import("jsqr").catch((cause) => Promise.reject(trouble("NOT_LOADED", cause)))).default.default;
  const canvas = document.createElement("canvas");
  const context = canvas.getContext("2d", { willReadFrequently: true }) as CanvasRenderingContext2D;
  return async (video) => {
    const { videoWidth, videoHeight } = video;
    const crop = Math.min(videoWidth, videoHeight);
    if (!crop) return [];
    const side = Math.min(crop, MAX_SIDE);
    canvas.width = canvas.height = side;
    context.drawImage(video, (videoWidth - crop) / 2, (videoHeight - crop) / 2, crop, crop, 0, 0, side, side);
    const found = jsQR(context.getImageData(0, 0, side, side).data, side, side);
    return found?.data ? [found.data] : [];
  };
}
