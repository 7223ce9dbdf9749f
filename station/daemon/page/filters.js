// The scalers' filters, each as its reach in pixels and its weight at a distance.

const sinc = (x) => (x ? Math.sin(Math.PI * x) / (Math.PI * x) : 1);

const bicubic = (sharpness) => [
  2,
  (x) =>
    x < 1 ? (x - 1) * ((2 - sharpness) * x * x - x - 1) : -sharpness * (x - 1) * (x - 2) ** 2,
];

const COMMON = {
  bilinear: [1, (x) => 1 - x],
  lanczos: [3, (x) => sinc(x) * sinc(x / 3)],
  nearest: [0, () => 1],
};

// The page matches the TV, where FFmpeg scales clips and Pillow scales still pictures.
export const CLIP_FILTERS = { ...COMMON, bicubic: bicubic(0.6) };
export const STILL_FILTERS = { ...COMMON, bicubic: bicubic(0.5) };
