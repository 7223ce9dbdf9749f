// Draws what the subject sees.

import { control } from "./controls.js";
import { element, tappable } from "./dom.js";
import { fit } from "./fit.js";

// A screen's button lies where the last screen's did, so a double tap would press it unread.
const SETTLE_MS = 300;
const DOUBLE_TAP_MS = 600;
// A list of more than three answers may scroll.
const SHOWN_WHOLE = ".scale, .slider, .tabs, .list:not(:has(> :nth-child(4)))";

export class Screens {
  /** Whether the screen's scale, if it has one, is shown whole. */
  fits = true;
  #root;
  #drawn = null;
  #place = null;
  #settledAt = 0;
  #corner = element("span", { className: "corner" });
  #buttons = {};
  #marks = [];
  #tappedAt = Number.NEGATIVE_INFINITY;
  #body = null;
  #standIns = [];
  #action = null;
  #unread = false;
  #text;

  constructor(text, root = document.getElementById("screen")) {
    this.#text = text;
    this.#root = root;
    root.ownerDocument.defaultView.addEventListener("resize", () => this.#layOut());
  }

  /**
   * Draws a screen unless it is there already, so that a choice survives news from the daemon.
   * `screen` is plain data: name, key, label, title, paragraphs, busy, tabs, tab, questions,
   * `action` for the main button's label, and `others` for those of further buttons, by name.
   * `roomFor` has questions that are not shown, but that the layout must suit.
   */
  show(screen, { answers = {}, onAction, onOther, onAnswer, onTab, optional } = {}) {
    const description = JSON.stringify(screen);
    this.#root.inert = false;
    if (description === this.#drawn) return;
    this.#drawn = description;
    this.#settle(`${screen.name} ${screen.key}`);
    this.#root.dataset.screen = screen.name;
    const ask = (question) => [
      element("p", { className: "prompt" }, question.prompt),
      control(question, answers[question.id], {
        text: this.#text,
        optional,
        accepts: () => this.#settled,
        onAnswer: (value) => onAnswer(question.id, value),
      }),
    ];
    const body = element(
      "div",
      { className: "body" },
      screen.busy && element("div", { className: "spinner" }),
      screen.title && element("h1", {}, screen.title),
      this.#tabs(screen, onTab),
      ...(screen.paragraphs ?? []).filter(Boolean).map((each) => element("p", {}, each)),
      ...(screen.questions ?? []).flatMap(ask),
    );
    const header = element("header", {}, element("span", {}, screen.label), this.#corner);
    this.#root.replaceChildren(header, body, this.#footer(screen, onAction, onOther));
    [this.#body, this.#action, this.#unread] = [body, screen.action, true];
    this.#standIns = (screen.roomFor ?? []).flatMap(ask);
    body.onscroll = () => this.#noteReading();
    this.#layOut();
  }

  #layOut() {
    if (!this.#body) return;
    this.#root.dataset.fit = 0;
    this.#body.append(...this.#standIns);
    this.fits = !this.#body.querySelector(SHOWN_WHOLE) || fit(this.#root);
    for (const each of this.#standIns) each.remove();
    this.#noteReading();
  }

  /** Until the end of a long text has been seen, the main button only scrolls on. */
  #noteReading() {
    const { scrollTop, scrollHeight, clientHeight } = this.#body;
    const more = scrollTop + clientHeight < scrollHeight - 2;
    this.#body.classList.toggle("more", more);
    this.#body.tabIndex = scrollHeight > clientHeight + 2 ? 0 : -1;
    const wasUnread = this.#unread;
    this.#unread &&= more;
    const button = this.#buttons.action;
    if (!button) return;
    const label = this.#unread ? `${this.#text("more")} ↓` : this.#action;
    if (wasUnread && button.textContent !== label && !this.#unread) this.#settle();
    if (button.textContent !== label) button.textContent = label;
  }

  /** Leaves the screen as it is, but deaf to taps, until the next `show`. */
  freeze() {
    this.#root.inert = true;
  }

  /** The parts that change while a screen stays. `off` names other buttons that are disabled. */
  update({ corner = "", enabled = true, off = [], marks = [] }) {
    const before = this.#corner.textContent;
    if (before !== corner) this.#corner.textContent = corner;
    // A longer text can take a second line from the scale.
    if (corner.length > before.length) this.#layOut();
    for (const [name, button] of Object.entries(this.#buttons)) {
      button.disabled = name === "action" ? !enabled : off.includes(name);
    }
    for (const [index, mark] of this.#marks.entries()) mark.textContent = marks[index] ?? "";
  }

  get #settled() {
    return performance.now() >= this.#settledAt;
  }

  /** Takes no tap for a moment, if the place is a new one. */
  #settle(place) {
    if (place && place === this.#place) return;
    this.#place = place ?? this.#place;
    this.#settledAt = Math.max(performance.now() + SETTLE_MS, this.#tappedAt + DOUBLE_TAP_MS);
    this.#root.ariaBusy = "true";
    const look = () => {
      if (this.#settled) this.#root.ariaBusy = "false";
      else setTimeout(look, this.#settledAt - performance.now() + 1);
    };
    look();
  }

  #tabs({ tabs = [], tab }, onTab) {
    this.#marks = tabs.map(() => element("span", { className: "value" }));
    const buttons = tabs.map((label, index) => {
      const aria = { role: "tab", ariaLabel: label, ariaSelected: String(index === tab) };
      const choose = (tap) => onTab(index, tap);
      return this.#tappable(aria, choose, element("span", {}, label), this.#marks[index]);
    });
    return tabs.length > 0 && element("div", { className: "tabs", role: "tablist" }, ...buttons);
  }

  #footer({ action, others = {} }, onAction, onOther) {
    this.#buttons = {};
    for (const [name, label] of Object.entries(others)) {
      const press = (tap) => onOther(name, tap);
      this.#buttons[name] = this.#tappable({ className: "other" }, press, label);
    }
    const goOn = (tap) => {
      if (!this.#unread) return onAction(tap);
      this.#body.scrollTop += this.#body.clientHeight * 0.8;
      this.#noteReading();
    };
    if (action) this.#buttons.action = this.#tappable({ className: "action" }, goOn, action);
    return element("footer", {}, ...Object.values(this.#buttons));
  }

  #tappable(properties, onTap, ...children) {
    const onclick = (event) => {
      if (!this.#settled) return;
      this.#tappedAt = performance.now();
      onTap(event);
    };
    return tappable(properties, onclick, ...children);
  }
}
