// One still picture or a pair: drawn out of sight on the screen's own pixels, and then shown.

import { isFullScreen } from "./browser.js";
import { element } from "./dom.js";
import { Evidence } from "./evidence.js";
import { resample } from "./resample.js";

// Of the width, between two pictures that stand side by side.
const GAP_SHARE = 0.02;
const HALF_A_FRAME_MS = 8;
const TOO_LARGE = "the picture is too large for this screen at 1:1";

const nextFrame = () => new Promise(requestAnimationFrame);

/** Opens the pictures that an ID names. Null if the browser has evicted one. */
export async function openStill(cache, id, settings) {
  const stored = await Promise.all(id.split("+").map((each) => cache.take(each)));
  return stored.every(Boolean) ? new Still(id, stored, settings) : null;
}

async function decode({ file }) {
  const png = file.slice(0, file.size, "image/png");
  const bitmap = await createImageBitmap(png, { colorSpaceConversion: "none" });
  const { width, height } = bitmap;
  const pen = element("canvas", { width, height }).getContext("2d", { willReadFrequently: true });
  pen.drawImage(bitmap, 0, 0);
  bitmap.close();
  return pen.getImageData(0, 0, width, height);
}

class Still {
  /** Which picture of a toggled pair is up. Any other showing has only 0. */
  up = null;
  /** Is called whenever what is on the screen changes. */
  onChange = null;
  #pictures = [];
  #canvases = [];
  #room = null;
  #sizes = [];
  #listening = new AbortController();
  #end = null;

  constructor(id, stored, settings) {
    Object.assign(this, { id, settings, clip: stored[0].clip });
    /** Resolves to why it cannot be shown, or to null. */
    this.opened = Promise.all(stored.map(decode))
      .then((pictures) => {
        this.#pictures = pictures;
        this.#draw();
        return null;
      })
      .catch((error) => error.message);
    addEventListener("resize", () => this.up === null || this.show(this.up), this.#listening);
  }

  get seconds() {
    return null;
  }

  /** The size of what is on the screen, as text. Null if nothing is, or if it does not fit. */
  get visibleAs() {
    return this.up !== null && this.#canvases.length ? this.#room : null;
  }

  /** Resolves to the playback record, whatever happens. One that stays until the vote is left up. */
  async play(pressedAt, { onShown } = {}) {
    const evidence = new Evidence(this.clip, pressedAt);
    const [outcome, detail = null] = await new Promise((resolve) => {
      this.#end = resolve;
      this.opened.then((fault) =>
        fault ? resolve(["failed", fault]) : this.#run(evidence, onShown),
      );
    });
    this.#end = null;
    if (outcome !== "completed") this.show(null);
    const [width = null, height = null] = this.#smallest();
    const report = evidence.report(outcome, detail?.slice(0, 500), [width, height]);
    const frames_dropped = outcome === "completed" ? 0 : null;
    return { ...report, frames_dropped, rendering: this.#rendering() };
  }

  /** Puts a picture up, or with null none. */
  show(index) {
    if (index !== null) this.#draw();
    this.up = index;
    for (const [at, canvas] of this.#canvases.entries())
      canvas.classList.toggle("on", at === index);
    this.onChange?.();
  }

  close() {
    this.#end?.(["interrupted", "stopped by the station"]);
    this.#listening.abort();
    this.show(null);
    this.#discard();
  }

  async #run(evidence, onShown) {
    const look = () => {
      evidence.noteVisibility(isFullScreen(), !document.hidden);
      if (document.hidden) this.#end?.(["interrupted", "the page was hidden"]);
    };
    document.addEventListener("visibilitychange", look, this.#listening);
    look();
    const turns = this.settings.toggle ? 2 : 1;
    // What a frame's callback changes is on the screen with that frame.
    await nextFrame();
    let room = null;
    for (let index = 0; index < turns && this.#end; index++) {
      this.show(index);
      if (!this.visibleAs) return this.#end(["failed", TOO_LARGE]);
      const since = performance.now();
      if (index === 0) {
        room = this.visibleAs;
        evidence.shown(since);
        onShown?.();
      }
      const until = since + (this.clip.duration * 1000) / turns - HALF_A_FRAME_MS;
      while (this.#end && performance.now() < until) {
        await nextFrame();
        look();
        if (this.visibleAs !== room) this.#end?.(["interrupted", "the screen changed its size"]);
      }
    }
    if (!this.#end) return;
    if (!this.settings.until_vote) this.show(null);
    evidence.endedAt = performance.now();
    this.#end(["completed"]);
  }

  /** Draws for the room that there is, unless that is done. Draws nothing if it does not fit. */
  #draw() {
    const box = document.getElementById("still").getBoundingClientRect();
    const [width, height] = [box.width, box.height].map((side) =>
      Math.floor(side * devicePixelRatio + 0.05),
    );
    if (this.#room === `${width}×${height}` || this.#listening.signal.aborted) return;
    this.#room = `${width}×${height}`;
    this.#discard();
    const beside = this.#pictures.length > 1 && !this.settings.toggle;
    const gap = Math.round(width * GAP_SHARE);
    const each = beside ? (width - gap) >> 1 : width;
    this.#sizes = this.#pictures.map((picture) => this.#sizeOf(picture, each, height));
    if (this.#sizes.some(([across, down]) => across > each || down > height)) return;
    for (const [index, picture] of this.#pictures.entries()) {
      const [across, down] = this.#sizes[index];
      // Side by side, both touch the gap, so that the eye has a short way.
      const left = beside ? (index ? each + gap : each - across) : (each - across) >> 1;
      if (!(beside && index)) this.#addCanvas(width, height);
      const scaled = resample(picture, across, down, this.settings.scaler);
      const pen = this.#canvases.at(-1).getContext("2d");
      pen.putImageData(scaled, left, (height - down) >> 1);
    }
  }

  #sizeOf({ width, height }, across, down) {
    const scale = this.settings.one_to_one ? 1 : Math.min(across / width, down / height);
    return [width, height].map((side) => Math.max(1, Math.round(side * scale)));
  }

  #addCanvas(width, height) {
    const canvas = element("canvas", { width, height });
    // Layout rounds to fractions of a CSS pixel, and a transform does not.
    canvas.style.transform = `scale(${1 / devicePixelRatio})`;
    document.getElementById("still").append(canvas);
    this.#canvases.push(canvas);
  }

  #discard() {
    for (const canvas of this.#canvases.splice(0)) {
      canvas.remove();
      canvas.width = 0; // Safari frees a canvas's memory late.
    }
  }

  #smallest() {
    if (!this.#canvases.length) return [];
    return [0, 1].map((side) => Math.min(...this.#sizes.map((size) => size[side])));
  }

  #rendering() {
    if (!this.#canvases.length) return null;
    const scaled = this.#pictures.some(
      ({ width, height }, index) => `${[width, height]}` !== `${this.#sizes[index]}`,
    );
    const scaling = scaled ? `${this.settings.scaler} to ${this.#sizes[0].join("×")}` : "none";
    return { output: "canvas", scaling, playback_sha256: this.id };
  }
}
