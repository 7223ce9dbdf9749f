// A clip's name, on the grey before it. It lies under the stage, so no clip is ever drawn over.

import { sleep } from "./media.js";

export function showCaption(text) {
  const caption = document.getElementById("caption");
  if (caption.textContent !== (text ?? "")) caption.textContent = text ?? "";
}

/** Names a view's clip, and resolves when the grey before it is over. False if it has none. */
export function greyBefore(index, { captions = [], lead_in_seconds: leadIn }, greySeconds) {
  showCaption(captions[index]);
  return (index > 0 || leadIn > 0) && sleep((index > 0 ? greySeconds : leadIn) * 1000);
}
