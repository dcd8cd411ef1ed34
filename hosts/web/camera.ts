// Reads a QR code with the camera, where the browser has a detector.
const { BarcodeDetector } = globalThis as {
  BarcodeDetector?: new (options: object) => { detect(source: HTMLVideoElement): Promise<{ rawValue: string }[]> };
};
const INTERVAL = 200;

export const canScan = !!BarcodeDetector && !!navigator.mediaDevices;

/** Shows the camera until it sees a setup code, or until something hides the video. */
export async function scanCode(video: HTMLVideoElement): Promise<string | undefined> {
  const detector = new (BarcodeDetector as NonNullable<typeof BarcodeDetector>)({ formats: ["qr_code"] });
  const stream = await navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment" } }).catch(() => {
    throw new Error("The camera cannot be used. Type the code instead.");
  });
  try {
    Object.assign(video, { srcObject: stream, hidden: false });
    await video.play();
    while (!video.hidden) {
      const found = (await detector.detect(video)).find(({ rawValue }) => rawValue.startsWith("MT:"));
      if (found) return found.rawValue;
      await new Promise((resolve) => setTimeout(resolve, INTERVAL));
    }
    return undefined;
  } finally {
    video.hidden = true;
    for (const track of stream.getTracks()) track.stop();
  }
}
