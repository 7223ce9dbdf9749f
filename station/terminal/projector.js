// Plays what the daemon's view asks for, on a page that plays, and reports how it went.

import { Showing } from "./showing.js";

export class Projector {
  /** The presentation that is on the screen now. */
  playing = null;
  /** Whether Start would show the first frame at once. */
  cued = false;
  #cue = null;
  #reported = null;

  constructor(shelf, outbox, onChange) {
    Object.assign(this, { shelf, outbox, onChange });
  }

  /** How this page's showing of a presentation ended, if it has. */
  outcome(presentation) {
    const report = this.#reported?.presentation === presentation && this.#reported;
    return (report || this.outbox.find("played", presentation))?.playback.outcome;
  }

  /** `press` is this page's tap on Start, if the daemon's answer to it is still awaited. */
  follow(view, press) {
    const { phase, turn, presentation } = view;
    if (this.#cue && (this.#cue.turn !== turn || !["ready", "playing"].includes(phase))) {
      this.#drop();
    }
    if (phase === "ready" && !this.#cue && this.shelf.loading.ready) this.#prepare(view);
    if (phase !== "playing" || this.playing || this.outcome(presentation)) return;
    if (press?.turn === turn && this.#cue?.showing) {
      this.#play(view, press.at);
    } else {
      // Nobody may be looking, and part of it may have been seen.
      const detail = "the page was reloaded or lost its link";
      this.#report(presentation, { player: "browser", outcome: "interrupted", detail });
    }
  }

  async #prepare({ turn, clip }) {
    const cue = { turn };
    this.#cue = cue;
    const stored = await this.shelf.take(clip);
    if (this.#cue !== cue) return;
    if (!stored) return this.#drop();
    cue.showing = new Showing(stored.clip, stored.file);
    // A clip that will not open still goes to `play`, which puts its failure on record.
    await cue.showing.opened;
    this.cued = this.#cue === cue;
    this.onChange();
  }

  async #play({ presentation, clip }, pressedAt) {
    this.playing = presentation;
    const playback = await this.#cue.showing.play(pressedAt);
    this.playing = null;
    // Freeing the decoder takes time, so after a whole clip it waits until the scale is up.
    if (playback.outcome !== "completed") this.#drop();
    this.#report(presentation, playback);
    if (playback.outcome === "failed") this.shelf.distrust(clip);
    this.onChange();
  }

  #report(presentation, playback) {
    this.#reported = { type: "played", presentation, playback };
    this.outbox.add(this.#reported);
  }

  #drop() {
    this.#cue?.showing?.close();
    this.#cue = null;
    this.cued = false;
  }
}
