// A clip's picture as the experiment wants it: its colour tags, its scaler, and the record of both.

import { altersVideo } from "./colour-check.js";
import { Scaler } from "./scaler.js";

/** The file to play: the stored one, with the tags that the daemon has completed. */
export function withTags(clip, file) {
  const bytes = (hex) => Uint8Array.from(hex.match(/../g), (pair) => Number.parseInt(pair, 16));
  const part = (piece) => (Array.isArray(piece) ? file.slice(...piece) : bytes(piece));
  return clip.picture?.pieces ? new Blob(clip.picture.pieces.map(part)) : file;
}

/** Throws if the browser would alter a clip of over 8 bits, which nothing else could find out. */
export function refuseIfAltered({ picture }, video) {
  if (picture?.bits > 8 && !picture.waived && altersVideo(video, picture.bits)) {
    throw new Error(
      `this browser shows ${picture.bits}-bit video in wrong colours. Use 8-bit clips or another ` +
        "device, or waive the rule exact-picture.",
    );
  }
}

/** A new scaler, or null if the clip needs none. Throws if this browser cannot run it. */
export function scalerFor({ picture, one_to_one }, video) {
  // The browser's own scaling is bilinear.
  if (!picture || picture.scaler === "bilinear" || one_to_one) return null;
  if (!video.requestVideoFrameCallback) {
    throw new Error(`this browser is too old for the scaler ${picture.scaler}`);
  }
  return new Scaler(picture.scaler);
}

export class Picture {
  /** Whether the scaler's graphics were taken away, which leaves no picture. */
  lost = false;
  #scaler = null;
  #drawn = 0;
  #altered = false;

  constructor(clip, video) {
    Object.assign(this, { clip, video, wanted: clip.picture });
  }

  /** Does what takes time, once the video has opened. Throws if the scaler cannot run. */
  prepare() {
    if (!this.wanted || !this.video.isConnected) return;
    this.#altered = altersVideo(this.video, this.wanted.bits);
    this.#scaler = scalerFor(this.clip, this.video);
    if (!this.#scaler) return;
    this.#scaler.canvas.style.cssText = "position:absolute; left:0; top:0; transform-origin:0 0";
    this.show(false);
    this.video.after(this.#scaler.canvas);
    this.#draw();
  }

  /** Whether the page draws each frame itself, so that one that it misses is never on screen. */
  get drawsFrames() {
    return this.#scaler !== null;
  }

  show(on) {
    if (!this.#scaler) return;
    if (on) this.#draw();
    this.#scaler.canvas.style.visibility = on ? "visible" : "hidden";
  }

  /** Takes a new frame of the video. Returns it, counted as the screen has had it. */
  frame(frame) {
    if (!this.#scaler) return frame;
    if (this.#draw()) this.#drawn += 1;
    return { ...frame, presentedFrames: this.#drawn };
  }

  /** The record of how it was shown, on this many pixels. */
  rendering([width, height]) {
    if (!this.wanted || !width) return null;
    const { rendering, scaler } = this.wanted;
    const scaled = width !== this.video.videoWidth || height !== this.video.videoHeight;
    const where = this.#scaler ? "in the page" : "by the browser";
    return {
      ...rendering,
      output: this.#scaler ? "webgl" : "video element",
      screen_depth: this.#scaler ? 8 : Math.min(Math.floor(screen.colorDepth / 3), 16),
      screen_mode: [screen.width, screen.height]
        .map((side) => Math.round(side * devicePixelRatio))
        .join("×"),
      scaling: scaled ? `${scaler} to ${width}×${height}, ${where}` : "none",
      ...(this.#altered && {
        conversion: `${rendering.conversion}; not exact in this browser`,
        exact: false,
      }),
    };
  }

  close() {
    this.#scaler?.close();
    this.#scaler = null;
  }

  /** Draws on whole device pixels, in the middle of the video's box. */
  #draw() {
    const { video } = this;
    const box = video.getBoundingClientRect();
    const fit = Math.min(box.width / video.videoWidth, box.height / video.videoHeight);
    if (!fit) return false; // The stage is not laid out yet.
    const inPixels = (length) => Math.round(length * devicePixelRatio);
    const [width, height] = [inPixels(video.videoWidth * fit), inPixels(video.videoHeight * fit)];
    const left = inPixels(video.offsetLeft) + ((inPixels(box.width) - width) >> 1);
    const top = inPixels(video.offsetTop) + ((inPixels(box.height) - height) >> 1);
    video.style.objectPosition = "-200vw 0"; // Out of sight, but its background stays.
    this.#scaler.canvas.style.transform = `scale(${1 / devicePixelRatio}) translate(${left}px, ${top}px)`;
    const stored = this.wanted.stored_size ?? [video.videoWidth, video.videoHeight];
    this.lost ||= !this.#scaler.draw(video, stored, width, height);
    return !this.lost;
  }
}
