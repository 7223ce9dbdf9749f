// Whether the end of a run is still news on this phone. The next subject must not read it.

import { StoredValue } from "./storage.js";

const SHOWN_MS = 60_000;

export class Farewell {
  #stored;
  /** Null if this phone was in no run, "running" during one, and then the time to show it until. */
  #until;
  #timer = null;

  constructor(token, onChange) {
    this.#stored = new StoredValue("farewell", token);
    this.#until = this.#stored.read();
    this.onChange = onChange;
  }

  get isDue() {
    return Date.now() < this.#until;
  }

  follow({ run, phase }) {
    const ended = phase === "finished" || phase === "aborted";
    const before = this.#until;
    if (run) this.#until = "running";
    else if (ended && before === "running") this.#until = Date.now() + SHOWN_MS;
    if (this.#until !== before) this.#stored.write(this.#until);
    clearTimeout(this.#timer);
    if (this.isDue) this.#timer = setTimeout(this.onChange, this.#until - Date.now() + 10);
  }
}
