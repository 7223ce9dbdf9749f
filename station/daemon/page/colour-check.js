// Tries the browser's own conversion of decoded frames against the standards' formulas.

const LUMA_WEIGHTS = {
  bt709: [0.2126, 0.0722],
  smpte170m: [0.299, 0.114],
  bt470bg: [0.299, 0.114],
  "bt2020-ncl": [0.2627, 0.0593],
};
const CHROMA_SAMPLES = { I420: 1, I422: 2, I444: 4 }; // Of each kind, in 2×2 pixels.
const MOST_CODES = 2.5; // Two, and the rounding of what is read back.
const STRONG_BLUE = [55, 207, 121];
const USUAL = { matrix: "bt709", primaries: "bt709", transfer: "bt709", fullRange: false };
const tried = new Map();

/** Whether the browser is known to get the colours of the usual kind of video wrong. */
export const altersUsualVideo = () => alters("I420", USUAL);

/** Whether it is known to get this video's wrong. A hardware decoder's frames cannot be tried. */
export function altersVideo(video, bits) {
  try {
    const frame = new VideoFrame(video);
    const [format, colourSpace] = [frame.format, frame.colorSpace.toJSON()];
    frame.close();
    // Every way in which Chromium converts deeper video in software is over 2 codes off.
    if (bits > 8) return format ? format.startsWith("I4") : colourSpace.matrix === "rgb";
    return format in CHROMA_SAMPLES && alters(format, { ...colourSpace, transfer: "bt709" });
  } catch {
    return false;
  }
}

/** Each kind is tried once: reading pixels back is slow. */
function alters(format, colorSpace) {
  if (!(globalThis.VideoFrame && colorSpace.matrix in LUMA_WEIGHTS)) return false;
  const kind = `${format} ${colorSpace.matrix} ${colorSpace.primaries} ${colorSpace.fullRange}`;
  try {
    if (!tried.has(kind)) tried.set(kind, isOff(format, colorSpace));
  } catch {
    tried.set(kind, false); // This browser cannot be tried.
  }
  return tried.get(kind);
}

function isOff(format, colorSpace) {
  const samples = (code, plane) => Array(plane ? CHROMA_SAMPLES[format] : 4).fill(code);
  const data = new Uint8Array(STRONG_BLUE.flatMap(samples));
  const size = { codedWidth: 2, codedHeight: 2 };
  const frame = new VideoFrame(data, { format, colorSpace, timestamp: 0, ...size });
  const drawing = document.createElement("canvas").getContext("2d");
  drawing.drawImage(frame, 0, 0);
  frame.close();
  const seen = drawing.getImageData(0, 0, 1, 1).data;
  return byFormula(colorSpace).some((code, at) => Math.abs(code - seen[at]) > MOST_CODES);
}

function byFormula({ matrix, fullRange }) {
  const [[y, cb, cr], [kr, kb]] = [STRONG_BLUE, LUMA_WEIGHTS[matrix]];
  const [luma, span] = fullRange ? [y / 255, 255] : [(y - 16) / 219, 224];
  const red = luma + ((2 - 2 * kr) * (cr - 128)) / span;
  const blue = luma + ((2 - 2 * kb) * (cb - 128)) / span;
  const green = (luma - kr * red - kb * blue) / (1 - kr - kb);
  return [red, green, blue].map((value) => 255 * Math.min(Math.max(value, 0), 1));
}
