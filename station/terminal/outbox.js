// Votes and playback reports wait here, across reloads, until the daemon has answered them.

const RETRY_MS = 1000;

export class Outbox {
  #messages = [];
  #sending = false;

  constructor(link, onAnswer) {
    this.link = link;
    this.onAnswer = onAnswer;
    this.key = `outbox ${link.token}`;
    try {
      this.#messages = JSON.parse(localStorage.getItem(this.key)) ?? [];
    } catch {
      // Storage is switched off: the messages then last as long as the page.
    }
  }

  find(type, presentation) {
    return this.#messages.find((each) => each.type === type && each.presentation === presentation);
  }

  add(message) {
    this.#messages.push(message);
    this.#save();
    this.flush();
  }

  async flush() {
    if (this.#sending) return;
    this.#sending = true;
    while (this.#messages.length) {
      const reply = await this.link.ask(this.#messages[0]);
      // What a page that lost its seat still holds may be wanted if it gets the seat back.
      if (!reply || reply.code === "replaced") break;
      if (reply.retry) {
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      } else {
        const message = this.#messages.shift();
        this.#save();
        this.onAnswer(message, reply);
      }
    }
    this.#sending = false;
  }

  #save() {
    try {
      localStorage.setItem(this.key, JSON.stringify(this.#messages));
    } catch {
      // As above.
    }
  }
}
