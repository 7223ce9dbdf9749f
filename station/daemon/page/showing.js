// One clip: made ready out of sight, played once, and watched while it plays.

import { isFullScreen } from "./browser.js";
import { Evidence } from "./evidence.js";
import { closeVideo, openVideo, sleep } from "./media.js";
import { Picture, withTags } from "./picture.js";

const STUCK_S = 5;
const FROZEN_MS = 200;

const nextFrame = () => new Promise(requestAnimationFrame);

export class Showing {
  #video = document.createElement("video");
  #stage = document.getElementById("stage");
  #listening = new AbortController();
  #end = null;
  #picture;

  constructor(clip, file) {
    this.clip = clip;
    this.#stage.append(this.#video);
    this.#picture = new Picture(clip, this.#video);
    /** Resolves to why the clip cannot be played, or to null. */
    this.opened = openVideo(this.#video, withTags(clip, file))
      .then(() => this.#picture.prepare())
      .then(
        () => null,
        (error) => error.message,
      );
  }

  get seconds() {
    return this.#video.currentTime;
  }

  /** Resolves to the playback record, whatever happens. `linger` leaves the last frame up. */
  async play(pressedAt, { onShown, linger = false } = {}) {
    this.onShown = onShown;
    const evidence = new Evidence(this.clip, pressedAt);
    const [outcome, detail = null] = await new Promise((resolve) => {
      this.#end = resolve;
      this.opened.then((fault) => (fault ? resolve(["failed", fault]) : this.#start(evidence)));
    });
    const size = this.#pictureSize();
    if (!linger || outcome !== "completed") this.#setVisible(false);
    // The last frame's callback can come after the end.
    if (outcome === "completed" && !evidence.sawAll) await Promise.race([nextFrame(), sleep(100)]);
    this.#listening.abort();
    const rendering = this.#picture.rendering(size);
    return { ...evidence.report(outcome, detail?.slice(0, 500), size), rendering };
  }

  close() {
    this.#end?.(["interrupted", "stopped by the station"]);
    this.#listening.abort();
    this.#setVisible(false);
    this.#picture.close();
    closeVideo(this.#video);
  }

  #setVisible(on) {
    this.#video.classList.toggle("on", on);
    this.#picture.show(on);
    this.#stage.classList.toggle("on", this.#stage.querySelector("video.on") !== null);
  }

  #start(evidence) {
    const video = this.#video;
    const { signal } = this.#listening;
    if (signal.aborted) return;
    if (this.clip.one_to_one && video.videoWidth && !this.#placeOneToOne()) {
      return this.#end(["failed", "the picture is too large for this screen at 1:1"]);
    }
    const look = () => {
      evidence.noteVisibility(isFullScreen(), !document.hidden);
      if (document.hidden) this.#end(["interrupted", "the page was hidden"]);
    };
    look();
    document.addEventListener("fullscreenchange", look, { signal });
    document.addEventListener("visibilitychange", look, { signal });
    video.onerror = () => this.#end(["failed", video.error.message || "the decoder gave up"]);
    video.onpause = () => video.ended || this.#end(["interrupted", "the phone paused it"]);
    video.onended = () => {
      evidence.ended(performance.now(), video.duration);
      this.#end(["completed"]);
    };
    const follow = (_, frame) => {
      evidence.frame(this.#picture.frame(frame));
      if (this.#picture.lost) this.#end(["failed", "the browser took the scaler's graphics away"]);
      video.requestVideoFrameCallback(follow);
    };
    video.requestVideoFrameCallback?.(follow);
    this.#setVisible(true);
    // A busy browser may never call `follow`, and the first frame is then the only one drawn.
    if (this.#picture.drawsFrames) evidence.frame({ presentedFrames: 1 });
    video.play().catch((error) => this.#end(["failed", error.message]));
    this.#watchDrawing(evidence, signal);
    this.#watchProgress(signal);
  }

  /** Centres the picture on whole device pixels, one for each of its own. False if it cannot. */
  #placeOneToOne() {
    const { videoWidth: width, videoHeight: height, style } = this.#video;
    const stage = this.#stage.getBoundingClientRect();
    const spareX = Math.round(stage.width * devicePixelRatio) - width;
    const spareY = Math.round(stage.height * devicePixelRatio) - height;
    if (spareX < 0 || spareY < 0) return false;
    // Layout rounds to fractions of a CSS pixel, and a transform does not.
    Object.assign(style, {
      width: `${width}px`,
      height: `${height}px`,
      transformOrigin: "0 0",
      transform: `scale(${1 / devicePixelRatio}) translate(${spareX >> 1}px, ${spareY >> 1}px)`,
    });
    return true;
  }

  async #watchDrawing(evidence, signal) {
    await nextFrame();
    let last = performance.now();
    evidence.shown(last);
    if (!signal.aborted) this.onShown?.();
    while (!signal.aborted) {
      await nextFrame();
      const now = performance.now();
      if (now - last > FROZEN_MS) evidence.froze();
      last = now;
    }
  }

  async #watchProgress(signal) {
    let stuck = 0;
    while (!signal.aborted) {
      const before = this.#video.currentTime;
      await sleep(1000);
      stuck = this.#video.currentTime === before ? stuck + 1 : 0;
      if (stuck === STUCK_S) this.#end(["failed", `it stood still for ${STUCK_S} s`]);
    }
  }

  /** The picture's width and height in the pixels that the phone draws. The daemon scales them. */
  #pictureSize() {
    const { videoWidth: width, videoHeight: height } = this.#video;
    if (!width) return [null, null];
    const box = this.#video.getBoundingClientRect();
    const scale = Math.min(box.width / width, box.height / height) * devicePixelRatio;
    return [Math.round(width * scale), Math.round(height * scale)];
  }
}
