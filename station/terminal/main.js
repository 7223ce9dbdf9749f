// A seat's page. The daemon holds all progress: this shows its view, and passes taps back.

import { Link } from "./link.js";
import { Outbox } from "./outbox.js";
import { Pattern } from "./pattern.js";
import { Projector } from "./projector.js";
import { Screens } from "./screens.js";
import { Shelf } from "./shelf.js";
import { Surroundings } from "./surroundings.js";

const TICK_MS = 200;
const EVICTION_CHECK_MS = 10_000;
// A choice that is not confirmed by then is sent as it stands, in time for the daemon's deadline.
const LAST_CALL_MS = 500;
// The daemon nearly always answers a tap within this. A screen in between would flash, and delay.
const ANSWER_MS = 300;

// For the time before the daemon has sent the experiment's own texts.
const FIRST_TEXTS = {
  reconnecting_title: "Connecting",
  replaced_title: "This seat is open elsewhere",
  replaced: "Reload this page to use it here.",
  unknown_title: "This phone has no seat",
  unknown: "Please ask the test leader.",
};

class Terminal {
  #screens = new Screens();
  #surroundings = new Surroundings(() => this.#changed());
  #welcome = { texts: {} };
  #view = null;
  #online = false;
  #refusal = null;
  #deadline = null;
  #press = null;
  #ballot = null;
  #shelf = null;
  #projector = null;
  #pattern = null;
  #toldState = null;
  #awaited = null;

  constructor(token) {
    this.link = new Link(token, this);
    this.outbox = new Outbox(this.link, (message, reply) => {
      if (message.type === "vote" && !reply.ok) this.#ballot = null;
      this.#changed();
    });
    setInterval(() => this.#deadline !== null && this.#changed(), TICK_MS);
    setInterval(() => this.#projector?.playing || this.#shelf?.noticeEviction(), EVICTION_CHECK_MS);
    this.#changed();
  }

  onMessage(message) {
    if (message.type === "welcome") return this.#greet(message);
    this.#online = true;
    this.#view = message;
    const left = message.seconds_left;
    const running = left !== null && !(message.held && message.phase === "voting");
    this.#deadline = running ? performance.now() + left * 1000 : null;
    if (message.held || message.turn !== this.#press?.turn) this.#press = null;
    if (message.erase) this.#erase();
    this.#changed();
  }

  onDown(refusal) {
    this.#online = false;
    this.#refusal = refusal;
    this.#pattern?.follow({});
    this.#press = this.#toldState = this.#deadline = null;
    if (refusal) {
      this.#shelf?.close();
      this.#projector?.follow({ phase: "waiting" });
    }
    this.#changed();
  }

  #greet(welcome) {
    const setUp = ({ plays, shelf }) => `${plays} ${shelf}`;
    if (this.#welcome.seat && setUp(welcome) !== setUp(this.#welcome)) return location.reload();
    this.#welcome = welcome;
    if (welcome.plays && !this.#shelf) {
      this.#shelf = new Shelf(welcome.shelf, this.link.token, () => this.#changed());
      this.#projector = new Projector(this.#shelf, this.outbox, () => this.#changed());
      this.#pattern = new Pattern(this.#shelf, () => this.#changed());
    }
    this.#shelf?.load();
    this.outbox.flush();
  }

  async #erase() {
    await this.#shelf?.erase();
    this.link.ask({ type: "erased" });
  }

  #changed() {
    if (this.#online) {
      this.#projector?.follow(this.#view, this.#press);
      const { needsTap, toastGone } = this.#surroundings;
      this.#pattern?.follow(this.#view, !needsTap && toastGone);
      this.#tellState();
    }
    if (this.#refusal) this.#say(this.#refusal);
    else if (this.#projector?.playing) this.#blank();
    else if (this.#awaitsAnswer()) this.#screens.freeze();
    else if (this.#mayVote()) this.#askForVote();
    else if (!this.#online) this.#say("reconnecting", { busy: true });
    else this.#showView(this.#view);
  }

  #awaitAnswer() {
    const awaited = this.#view;
    this.#awaited = awaited;
    setTimeout(() => {
      if (this.#awaited === awaited) this.#awaited = null;
      this.#changed();
    }, ANSWER_MS);
  }

  /** A vote can be cast while the view still says "playing", so only a press ends with its phase. */
  #awaitsAnswer() {
    const { turn, phase } = this.#awaited ?? {};
    return turn && turn === this.#view.turn && (phase !== "ready" || this.#view.phase === phase);
  }

  #tellState() {
    const [loading, pattern] = [this.#shelf?.loading, this.#pattern?.shown];
    const state = { type: "state", loading, pattern, visible: !document.hidden };
    if (JSON.stringify(state) === this.#toldState) return;
    this.#toldState = JSON.stringify(state);
    this.link.ask(state);
  }

  #showView(view) {
    const { phase } = view;
    if (phase === "waiting") {
      this.#say("waiting", { label: this.#text("seat", this.#welcome) });
    } else if (phase === "finished" || phase === "aborted") this.#say(phase);
    else if (phase === "pattern") this.#askForFullScreen() || this.#blank();
    else if (phase === "playing" && !this.#projector) this.#blank(this.#text("watch"));
    else if (this.outbox.find("vote", view.presentation)) this.#blank(this.#text("saving"));
    else if (view.done && !this.#projector) this.#say("done");
    else if (view.done || phase === "playing" || phase === "voting") this.#blank();
    else if (view.held) this.#say("held");
    else if (phase === "notice") this.#showNotice(view);
    else this.#showStart(view);
  }

  #showNotice({ notice, turn }) {
    const paragraphs =
      notice === "instructions" ? this.#welcome.instructions : [this.#text(notice)];
    const title = this.#text(`${notice}_title`);
    this.#screens.show(
      { name: notice, key: turn, title, paragraphs, action: this.#text("continue") },
      { onAction: (tap) => this.#pressed(turn, tap) },
    );
    const left = this.#secondsLeft();
    this.#screens.update({ corner: left ? this.#clock(left) : "", enabled: !left });
  }

  /** Says whether it had to. */
  #askForFullScreen() {
    if (!this.#projector || !this.#surroundings.needsTap) return false;
    this.#screens.show(
      {
        name: "full_screen",
        title: this.#text("full_screen_title"),
        action: this.#text("continue"),
      },
      { onAction: () => this.#surroundings.claim() },
    );
    this.#screens.update({});
    return true;
  }

  #showStart({ turn }) {
    if (this.#askForFullScreen()) return;
    const screen = { name: "ready", key: turn, label: this.#place() };
    this.#screens.show(
      { ...screen, title: this.#text("ready_title"), action: this.#text("start") },
      { onAction: (tap) => this.#pressed(turn, tap) },
    );
    const cued = !this.#projector || (this.#projector.cued && this.#surroundings.toastGone);
    this.#screens.update({ enabled: cued });
  }

  async #pressed(turn, tap) {
    if (this.#press) return;
    this.#surroundings.claim();
    this.#press = { turn, at: tap.timeStamp };
    this.#awaitAnswer();
    const reply = await this.link.ask({ type: "press", turn });
    if (!reply?.ok) this.#press = null;
  }

  /** Also with the link down: an opinion fades, and the outbox keeps the vote. */
  #mayVote() {
    const { phase, presentation, done } = this.#view ?? {};
    const seen = phase === "playing" && this.#projector?.outcome(presentation) === "completed";
    const cast = this.#ballot?.presentation === presentation && this.#ballot?.cast;
    const open = (phase === "voting" || seen) && !done && this.#welcome.questions.length > 0;
    return open && !cast && !this.outbox.find("vote", presentation);
  }

  #askForVote() {
    const { presentation } = this.#view;
    const { questions } = this.#welcome;
    if (this.#ballot?.presentation !== presentation) this.#ballot = { presentation, answers: {} };
    const ballot = this.#ballot;
    if (!document.hidden) ballot.shownAt ??= performance.now();
    const onAnswer = (question, value) => {
      this.#ballot.answers[question] = value;
      this.#changed();
    };
    const [title, action] = [this.#text("vote_title"), this.#text("confirm")];
    this.#screens.show(
      { name: "voting", key: presentation, label: this.#place(), title, questions, action },
      { onAnswer, onAction: () => this.#cast() },
    );
    const complete = questions.every(({ id }) => id in ballot.answers);
    const left = this.#secondsLeft();
    const clock = left === null ? "" : this.#clock(left);
    const corner = this.#online ? clock : this.#text("reconnecting_title");
    this.#screens.update({ corner, enabled: complete });
    if (complete && left !== null && left * 1000 <= LAST_CALL_MS) this.#cast();
  }

  #cast() {
    const { presentation, answers, shownAt } = this.#ballot;
    this.#ballot.cast = true;
    const seconds = shownAt ? Math.round(performance.now() - shownAt) / 1000 : null;
    this.outbox.add({ type: "vote", presentation, answers, seconds });
    this.#awaitAnswer();
    this.#changed();
  }

  #say(name, more = {}) {
    const [title, text] = [this.#text(`${name}_title`), this.#text(name)];
    this.#screens.show({ name, title, paragraphs: [text], ...more });
    this.#screens.update({});
  }

  #blank(text = "") {
    this.#screens.show({ name: "grey", paragraphs: [text] });
    this.#screens.update({});
  }

  #secondsLeft() {
    return this.#deadline === null
      ? null
      : Math.max(0, (this.#deadline - performance.now()) / 1000);
  }

  #clock(left) {
    return this.#text("seconds", { seconds: Math.ceil(left) });
  }

  #place() {
    return this.#text(this.#view.training ? "place_training" : "place", this.#view);
  }

  #text(name, values = {}) {
    const text = this.#welcome.texts[name] ?? FIRST_TEXTS[name] ?? "";
    return text.replace(/\{(\w+)\}/g, (_, key) => values[key]);
  }
}

addEventListener("hashchange", () => location.reload());
new Terminal(location.hash.slice(1));
