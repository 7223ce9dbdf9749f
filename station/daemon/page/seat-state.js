// What the daemon has last told this seat, and whether the link to it is up.

import { sleep } from "./media.js";
import { StoredValue } from "./storage.js";

const RETRY_MS = 1000;

export class SeatState {
  /** The daemon's first message: the seat's number, and the experiment's texts and options. */
  welcome = { texts: {} };
  /** The step that the seat is at. It stays while the link is down. */
  view = null;
  online = false;
  /** Why the daemon has turned this page away for good, if it has. */
  refusal = null;
  #receivedAt = 0;
  #storedTexts = new StoredValue("texts", "last");
  #lastTexts = this.#storedTexts.read() ?? {};

  greet(welcome) {
    this.welcome = welcome;
    this.#storedTexts.write(welcome.texts);
  }

  /** Asks for the texts that tell a page why it has no seat, as it gets no welcome. */
  async fetchTexts() {
    for (;;) {
      const answer = await fetch("/api/v1/texts").catch(() => null);
      if (answer?.ok) {
        const { language, texts } = await answer.json();
        this.#lastTexts = { ...this.#lastTexts, ...texts };
        document.documentElement.lang = language;
        return;
      }
      await sleep(RETRY_MS);
    }
  }

  receive(view) {
    this.online = true;
    this.view = view;
    this.#receivedAt = performance.now();
  }

  disconnect(refusal) {
    this.online = false;
    this.refusal = refusal;
  }

  /** How far the TV's clip has got by now, or null if none is playing. */
  get tvSeconds() {
    const seconds = this.view?.clip_seconds ?? null;
    return seconds === null ? null : seconds + (performance.now() - this.#receivedAt) / 1000;
  }

  /** Whether the TV's clip is still playing. It goes on while this phone's link is down. */
  get tvIsPlaying() {
    return this.tvSeconds !== null && this.tvSeconds < this.view.duration;
  }

  /** A text in the experiment's language, with each {name} in it filled in. */
  text(name, values = {}) {
    const text = this.welcome.texts[name] ?? this.#lastTexts[name] ?? "";
    return text.replace(/\{(\w+)\}/g, (_, key) => values[key]);
  }
}
