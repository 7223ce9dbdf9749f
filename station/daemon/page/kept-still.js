// A still picture that stays up until the vote, the buttons that toggle a pair, and their account.

import { isFullScreen } from "./browser.js";
import { element } from "./dom.js";
import { StoredValue } from "./storage.js";

const SAVE_MS = 500;

export class KeptStill {
  #view = null;
  #asking = false;
  #still = null;
  #opening = false;
  /** The presentation, each picture's time, the toggles and more. It outlasts a reload. */
  #account;
  #stored;
  #counting = null;
  #buttons = [];

  /** `page` has enterKiosk and toggleTv. `player` is null where a TV shows the pictures. */
  constructor({ stills: settings, questions }, token, player, page) {
    Object.assign(this, { settings, player, page });
    this.#stored = new StoredValue("still", token);
    this.#account = this.#stored.read();
    document.body.classList.toggle("until-vote", Boolean(player));
    const brief = questions.length === 1 && questions[0].kind === "list";
    document.body.classList.toggle("strip", settings.side_by_side && brief);
    const steps = Math.max(...questions.map(({ choices }) => choices.length));
    document.body.style.setProperty("--scale-height", `${steps > 5 ? steps * 28 : 250}px`);
    if (settings.toggle) this.#addButtons(settings.toggle_labels);
    if (!player) return;
    player.onStill = (still, presentation) => this.#take(still, presentation);
    setInterval(() => this.#count(), SAVE_MS);
    for (const name of ["visibilitychange", "fullscreenchange"]) {
      document.addEventListener(name, () => this.#count());
    }
    // A reload ends the full screen, and only a tap brings it back.
    addEventListener("click", () => this.#still && page.enterKiosk());
  }

  /** `asking` says that this seat's vote is due. */
  follow(view, asking) {
    [this.#view, this.#asking] = [view, asking];
    const wanted = asking || Boolean(this.player?.playing);
    if (this.#still && !(wanted && this.#account.presentation === view.presentation)) {
      this.#still.close();
      this.#still = null;
    }
    if (asking && this.player && !this.#still) this.#reopen(view);
    this.#layOut();
  }

  /** What was up for this vote, in the form that a ballot takes. */
  viewing() {
    const { presentation } = this.#view;
    if (!this.player || this.#account?.presentation !== presentation) return {};
    this.#count();
    const { ms, toggles, disturbed, known } = this.#account;
    if (!known) return { viewing: { disturbed: true } };
    const pictures = this.#view.clip.split("+");
    const seconds = pictures.map((_, at) => Math.round(ms[this.settings.toggle ? at : 0]) / 1000);
    return { viewing: { seconds, toggles: this.settings.toggle ? toggles : null, disturbed } };
  }

  /** Counts a still's time from here on. It is `known` if its first showing is yet to come. */
  #take(still, presentation, known = true) {
    this.#still?.close();
    if (this.#account?.presentation !== presentation) {
      this.#account = { presentation, ms: [0, 0], toggles: 0, disturbed: false, known };
    }
    this.#still = still;
    still.onChange = () => {
      this.#count();
      this.#layOut();
    };
  }

  /** After a reload, the picture comes back beside its scale. */
  async #reopen({ presentation, clip }) {
    if (this.#opening || !this.player.cache.loading.ready) return;
    this.#opening = true;
    const still = await this.player.open(clip);
    const fault = await still?.opened;
    this.#opening = false;
    const due = this.#asking && this.#view.presentation === presentation;
    if (!still || !due || this.#still) return still?.close();
    this.#take(still, presentation, false);
    this.#account.disturbed = true;
    if (!fault) still.show(this.#account.up ?? (this.settings.toggle ? 1 : 0));
  }

  #count() {
    const [account, still, now] = [this.#account, this.#still, performance.now()];
    if (this.#counting) account.ms[this.#counting.up] += now - this.#counting.since;
    this.#counting = null;
    if (!still) return;
    if (still.up !== null) {
      const seen = document.hidden ? null : still.visibleAs;
      const state = `${seen} ${isFullScreen()}`;
      account.state ??= state;
      account.disturbed ||= state !== account.state;
      account.up = still.up;
      if (seen) this.#counting = { up: still.up, since: now };
    }
    this.#stored.write(account);
  }

  get #up() {
    return this.player ? (this.#still?.up ?? null) : this.#asking ? this.#view.picture : null;
  }

  #choose(index) {
    if (!this.#asking || this.#up === null || this.#up === index) return;
    const { presentation } = this.#view;
    if (!this.player) return this.page.toggleTv({ presentation, picture: index });
    this.#account.toggles += 1;
    this.#still.show(index);
  }

  #addButtons(labels) {
    this.#buttons = labels.map((label, index) =>
      element("button", { type: "button", role: "tab", onclick: () => this.#choose(index) }, label),
    );
    document.body.append(element("div", { id: "toggle", role: "tablist" }, ...this.#buttons));
    const other = () => this.#choose(1 - this.#up);
    document.getElementById("still").onclick = other;
    addEventListener("keydown", ({ key, repeat }) => key === "t" && !repeat && other());
  }

  #layOut() {
    const { classList } = document.body;
    const before = classList.value;
    const inTrial = this.#asking || Boolean(this.#still);
    classList.toggle("beside", inTrial && Boolean(this.player));
    classList.toggle("toggling", inTrial && this.settings.toggle);
    for (const [index, button] of this.#buttons.entries()) {
      button.ariaSelected = String(index === this.#up);
    }
    // The scale is fitted to its room anew.
    if (classList.value !== before) dispatchEvent(new Event("resize"));
  }
}
