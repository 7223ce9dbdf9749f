// What this browser can tell of its screen, and what keeps it from showing clips.

import { altersUsualVideo } from "./colour-check.js";
import { StoredValue } from "./storage.js";

const matches = (query) => matchMedia(query).matches;
const id = ownId();

/** An iPhone has no full screen for a page, except one that is opened from the Home Screen. */
export function isFullScreen() {
  return Boolean(document.fullscreenElement || navigator.standalone);
}

export function screenReport() {
  return {
    id,
    user_agent: navigator.userAgent.slice(0, 300),
    width: Math.round(screen.width * devicePixelRatio) || null,
    height: Math.round(screen.height * devicePixelRatio) || null,
    pixel_ratio: devicePixelRatio,
    colour_gamut: ["rec2020", "p3", "srgb"].find((name) => matches(`(color-gamut: ${name})`)),
    hdr: matches("(dynamic-range: high)") || (matches("(dynamic-range: standard)") ? false : null),
    touch: navigator.maxTouchPoints > 0,
    wake_lock: "wakeLock" in navigator,
    can_fill_screen: Boolean(document.fullscreenEnabled || navigator.standalone),
    alters_colours: altersUsualVideo(),
  };
}

/** Why this browser cannot store clips, with the remedy, or null if it can. */
export function storageObstacle() {
  if (!isSecureContext) {
    return (
      `This browser stores no clips, because ${location.origin} is not a secure address. ` +
      "Set `automatic = true` under [server.tls] in the station file, restart the daemon, " +
      "and open the seat's new https address."
    );
  }
  if (!navigator.storage?.getDirectory) {
    return "This browser cannot store clips. Update it, and do not use a private window.";
  }
  return null;
}

/** Shows the technician a line above whatever is on the page. */
export function showObstacle(text) {
  const line = document.getElementById("obstacle") ?? document.createElement("p");
  Object.assign(line, { id: "obstacle", role: "alert", lang: "en", textContent: text });
  line.style.cssText =
    "position:fixed; inset:0 0 auto; z-index:9; margin:0; padding:1em; background:#fff; color:#000";
  document.body.append(line);
}

function ownId() {
  const stored = new StoredValue("browser", "id");
  const [number] = crypto.getRandomValues(new Uint32Array(1));
  const value = stored.read() ?? (number >>> 8).toString(16).padStart(6, "0");
  stored.write(value);
  return value;
}
