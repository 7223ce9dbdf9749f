// Makes a screen's scale fit whole. The style sheet has ever tighter layouts, by `data-fit`.

const TIGHTEST = 4;
const PARTS = ".body, .tabs, footer button, .scale, .scale button, .band, .band span, .label";

export const overflows = (each) =>
  each.clientWidth > 0 &&
  (each.scrollWidth > each.clientWidth + 1 || each.scrollHeight > each.clientHeight + 1);

/** Takes the first layout in which nothing is cut off, and says whether there is one. */
export function fit(root) {
  const parts = [...root.querySelectorAll(PARTS)];
  // In a row, the labels of a sparse scale are meant to be wider than their buttons.
  const counts = (each) => !each.matches(".sparse > button") || Number(root.dataset.fit) > 3;
  for (let level = 0; level <= TIGHTEST; level++) {
    root.dataset.fit = level;
    if (!parts.some((each) => counts(each) && overflows(each))) return true;
  }
  return false;
}
