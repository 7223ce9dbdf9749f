// Scales a picture with the experiment's filter. A browser's own filter differs from one to the next.

import { STILL_FILTERS } from "./filters.js";

/** Takes and returns opaque ImageData. */
export function resample(image, width, height, scaler) {
  const wide = image.width === width ? image : alongOneAxis(image, width, image.height, scaler);
  return wide.height === height ? wide : alongOneAxis(wide, width, height, scaler);
}

function alongOneAxis(image, width, height, scaler) {
  const across = image.width !== width;
  const taps = across ? tapsFor(image.width, width, scaler) : tapsFor(image.height, height, scaler);
  const result = new ImageData(width, height);
  const [from, to, row] = [image.data, result.data, image.width * 4];
  const step = across ? 4 : row;
  for (let y = 0, out = 0; y < height; y++) {
    for (let x = 0; x < width; x++, out += 4) {
      const { first, weights } = taps[across ? x : y];
      let at = (across ? y * row : x * 4) + first * step;
      let red = 0.5;
      let green = 0.5;
      let blue = 0.5;
      for (let tap = 0; tap < weights.length; tap++, at += step) {
        red += from[at] * weights[tap];
        green += from[at + 1] * weights[tap];
        blue += from[at + 2] * weights[tap];
      }
      to[out] = Math.floor(red);
      to[out + 1] = Math.floor(green);
      to[out + 2] = Math.floor(blue);
      to[out + 3] = 255;
    }
  }
  return result;
}

/** For each new pixel, the first old one that it draws on, and the weights from there on. */
function tapsFor(before, after, scaler) {
  const ratio = before / after;
  // When it shrinks, the filter widens, so that no pixel is left out.
  const spread = Math.max(1, ratio);
  let centre = -ratio / 2;
  return Array.from({ length: after }, () => {
    centre += ratio; // Summed as on the TV, so that a tie between two pixels goes the same way.
    if (scaler === "nearest") return { first: Math.floor(centre), weights: [1] };
    const [reach, weightAt] = STILL_FILTERS[scaler];
    const first = Math.max(0, Math.round(centre - reach * spread));
    const end = Math.min(before, Math.round(centre + reach * spread));
    const weights = Float64Array.from({ length: end - first }, (_, tap) =>
      weightAt(Math.min(reach, Math.abs(first + tap + 0.5 - centre) / spread)),
    );
    const total = weights.reduce((sum, weight) => sum + weight);
    return { first, weights: weights.map((weight) => weight / total) };
  });
}
