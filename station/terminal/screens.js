// Draws what the subject sees. All text goes in as text, never as markup.

// A screen's button lies where the last screen's did, so a double tap would press it unread.
const SETTLE_MS = 300;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export class Screens {
  #root = document.getElementById("screen");
  #drawn = null;
  #settledAt = 0;
  #corner = element("span", { className: "corner" });
  #button = null;

  /**
   * Draws a screen unless it is there already, so that a choice survives news from the daemon.
   * `screen` is plain data: name, key, label, title, paragraphs, busy, questions, action.
   */
  show(screen, { onAction, onAnswer } = {}) {
    const description = JSON.stringify(screen);
    this.#root.inert = false;
    if (description === this.#drawn) return;
    this.#drawn = description;
    this.#settledAt = performance.now() + SETTLE_MS;
    this.#root.dataset.screen = screen.name;
    this.#root.ariaBusy = "true";
    setTimeout(() => {
      if (this.#drawn === description) this.#root.ariaBusy = "false";
    }, SETTLE_MS + 1);
    this.#button =
      screen.action && this.#tappable({ className: "action" }, onAction, screen.action);
    const body = element(
      "div",
      { className: "body" },
      screen.busy && element("div", { className: "spinner" }),
      screen.title && element("h1", {}, screen.title),
      ...(screen.paragraphs ?? []).filter(Boolean).map((text) => element("p", {}, text)),
      ...(screen.questions ?? []).flatMap((question) => this.#scale(question, onAnswer)),
    );
    const header = element("header", {}, element("span", {}, screen.label), this.#corner);
    this.#root.replaceChildren(...[header, body, this.#button].filter(Boolean));
  }

  /** Leaves the screen as it is, but deaf to taps, until the next `show`. */
  freeze() {
    this.#root.inert = true;
  }

  /** The parts that change while a screen stays. */
  update({ corner = "", enabled = true }) {
    if (this.#corner.textContent !== corner) this.#corner.textContent = corner;
    if (this.#button) this.#button.disabled = !enabled;
  }

  #scale(question, onAnswer) {
    const buttons = question.choices.map(({ value, label }) => {
      const choose = () => {
        for (const other of buttons) other.ariaChecked = String(other === button);
        onAnswer(question.id, value);
      };
      const number = element("span", { className: "value" }, String(value));
      const properties = { role: "radio", ariaChecked: "false", ariaLabel: label };
      const button = this.#tappable(properties, choose, number, element("span", {}, label));
      return button;
    });
    const group = { className: "scale", role: "radiogroup", ariaLabel: question.prompt };
    return [element("p", {}, question.prompt), element("div", group, ...buttons)];
  }

  #tappable(properties, onTap, ...children) {
    const onclick = (event) => performance.now() >= this.#settledAt && onTap(event);
    return element("button", { type: "button", onclick, ...properties }, ...children);
  }
}
