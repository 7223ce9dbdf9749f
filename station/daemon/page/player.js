// Plays what the daemon's view asks for, on a page that plays, and reports how it went.

import { greyBefore, showCaption } from "./caption.js";
import { Showing } from "./showing.js";
import { openStill } from "./still.js";

// The daemon lets one clip follow another for 2 s after the first has ended.
const LINGER_MS = 3000;

/** The record of a playback that broke off. `seconds` is 0 if none was shown, null if unknown. */
const interrupted = (detail, seconds) => ({
  player: "browser",
  outcome: "interrupted",
  detail,
  duration_s: seconds,
});

export class Player {
  /** The presentation that is on the screen now. */
  playing = null;
  /** Is handed each still that stays until the vote, with its presentation, and closes it. */
  onStill = null;
  #cue = null;
  #showing = null;
  #lingering = null;
  #reported = null;
  #unplayedTurn = null;
  #endedAt = Number.NEGATIVE_INFINITY;

  constructor({ grey_seconds: greySeconds, stills }, cache, outbox, onChange) {
    Object.assign(this, { greySeconds, stills, cache, outbox, onChange });
  }

  /** Whether Start would show the first frame at once. */
  get cued() {
    return Boolean(this.#cue?.open);
  }

  /** How far the clip on the screen has got. */
  get seconds() {
    return this.playing && (this.#showing?.seconds ?? null);
  }

  /** How this page's showing of a presentation ended, if it has. */
  outcome(presentation) {
    const report = this.#reported?.presentation === presentation && this.#reported;
    return (report || this.outbox.find("played", presentation))?.playback.outcome;
  }

  /** Cues, plays or stops, as the view says. `press` is the tap that asked for a clip, if any. */
  follow(view, press) {
    const { phase, turn, presentation } = view;
    if (this.playing && this.playing !== presentation) this.playing = null;
    // Freeing the decoder takes time, so after a whole clip it waits until the scale is up.
    if (!this.playing && phase !== "playing") this.#closeShowing();
    const flowing = !view.held && (view.follows || ["playing", "voting"].includes(phase));
    if (!flowing) this.#endLingering();
    if (phase === "playing" && !this.playing && !this.outcome(presentation)) {
      const follows = view.follows && performance.now() < this.#endedAt + LINGER_MS;
      if (follows || press?.turn === turn) this.#play(view, follows ? this.#endedAt : press.at);
      else {
        // With no tap on this page, perhaps nobody is looking, so the clip is not played.
        const seconds = this.#unplayedTurn === turn ? 0 : null;
        this.#report(presentation, [
          interrupted("the page was reloaded or lost its link", seconds),
        ]);
      }
    }
    if (phase === "ready") this.#unplayedTurn = turn;
    this.#prepare(phase === "ready" ? view.clip : view.next_clip);
  }

  #prepare(id) {
    if (this.#cue && this.#cue.id !== id) {
      this.#cue.showing.then((showing) => showing?.close());
      this.#cue = null;
    }
    if (!id || this.#cue || !this.cache.loading.ready) return;
    const cue = { id, showing: this.open(id) };
    this.#cue = cue;
    cue.showing.then(async (showing) => {
      // A clip that will not open still goes to `play`, which puts its failure on record.
      await showing?.opened;
      cue.open = Boolean(showing);
      if (!showing && this.#cue === cue) this.#cue = null;
      this.onChange();
    });
  }

  /** Opens a clip out of sight. Null if the browser has evicted the file. */
  async open(id) {
    if (this.stills) return openStill(this.cache, id, this.stills);
    const stored = await this.cache.take(id);
    return stored && new Showing(stored.clip, stored.file);
  }

  #take(id) {
    if (this.#cue?.id !== id) return this.open(id);
    const { showing } = this.#cue;
    this.#cue = null;
    return showing;
  }

  async #play(view, pressedAt) {
    const { presentation, clips, next_clip: following } = view;
    [this.playing, this.#unplayedTurn] = [presentation, null];
    const parts = [];
    for (const id of clips) {
      this.#closeShowing();
      const grey = greyBefore(parts.length, view, this.greySeconds);
      const [showing] = await Promise.all([this.#take(id), grey]);
      if (this.playing !== presentation) return showing?.close();
      if (showing && this.onStill) this.onStill(showing, presentation);
      else this.#showing = showing;
      showCaption("");
      const from = grey ? performance.now() : pressedAt;
      const gone = interrupted("the browser had evicted the clip", 0);
      const options = { onShown: () => this.#endLingering(), linger: Boolean(following) };
      parts.push(showing ? await showing.play(from, options) : gone);
      if (this.playing !== presentation) return;
      if (parts.at(-1).outcome === "failed") {
        for (const each of id.split("+")) this.cache.verifyAgain(each);
      }
      if (parts.at(-1).outcome !== "completed") break;
    }
    this.#ended(parts.at(-1).outcome === "completed", following);
    this.#report(presentation, parts);
    this.onChange();
  }

  #ended(completed, following) {
    this.playing = null;
    this.#endLingering();
    if (!completed) return this.#closeShowing();
    this.#endedAt = performance.now();
    if (!following) return;
    const held = this.#showing;
    [this.#lingering, this.#showing] = [held, null];
    setTimeout(() => this.#lingering === held && this.#endLingering(), LINGER_MS);
  }

  #report(presentation, parts) {
    const [earlier, playback] = [parts.slice(0, -1), parts.at(-1)];
    this.#reported = { type: "played", presentation, playback, earlier };
    this.outbox.add(this.#reported);
  }

  #closeShowing() {
    this.#showing?.close();
    this.#showing = null;
  }

  #endLingering() {
    this.#lingering?.close();
    this.#lingering = null;
  }
}
