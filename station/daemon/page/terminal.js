// A seat's page. The daemon holds all progress: this hands its view to the page's parts, and
// sends the subject's taps back.

import { screenReport } from "./browser.js";
import { showCaption } from "./caption.js";
import { ClipCache } from "./clip-cache.js";
import { Countdown } from "./countdown.js";
import { Farewell } from "./farewell.js";
import { FitCheck } from "./fit-check.js";
import { Identity } from "./identity.js";
import { KeptStill } from "./kept-still.js";
import { Kiosk } from "./kiosk.js";
import { Link } from "./link.js";
import { Notices } from "./notices.js";
import { guardReloads } from "./offline.js";
import { Outbox } from "./outbox.js";
import { Pattern } from "./pattern.js";
import { Player } from "./player.js";
import { Questions } from "./questions.js";
import { Router } from "./router.js";
import { Screens } from "./screens.js";
import { SeatState } from "./seat-state.js";
import { Trace } from "./trace.js";
import { Votes } from "./votes.js";

const EVICTION_CHECK_MS = 10_000;
// The daemon nearly always answers a tap within this. A screen in between would flash, and delay.
const ANSWER_MS = 300;

export class Terminal {
  #seat = new SeatState();
  #screens = new Screens((name, values) => this.#seat.text(name, values));
  #kiosk = new Kiosk(() => this.#update());
  #countdown = new Countdown(() => this.#update());
  #fitCheck = new FitCheck(
    (name) => this.#seat.text(name),
    () => this.#update(),
  );
  #codeFault;
  #linkIsDown = false;
  #farewell;
  #identity;
  #link;
  #outbox;
  #votes;
  #questions;
  #router;
  // Made once the daemon has said that this seat needs them.
  #trace = null;
  #cache = null;
  #player = null;
  #pattern = null;
  #still = null;
  /** The tap that asked for the next step, until the daemon has moved on or refused it. */
  #press = null;
  /** The view that a tap has just answered, for as long as the screen waits for the next. */
  #answeredView = null;
  #reportedState = null;

  constructor(token, codeFault) {
    this.#codeFault = codeFault;
    this.#farewell = new Farewell(token, () => this.#update());
    this.#link = new Link(token, this);
    this.#outbox = new Outbox(this.#link, (message, reply) => this.#onReply(message, reply));
    this.#votes = new Votes(this.#outbox, token);
    this.#identity = new Identity(token);
    this.#outbox.handInOtherSeats();
    const page = {
      screens: this.#screens,
      text: (name, values) => this.#seat.text(name, values),
      changed: () => this.#update(),
      cast: (ballot) => this.#cast(ballot),
      replay: (choice, tap) => this.#sendReplay(choice, tap),
      press: (turn, tap, answers) => this.#sendPress(turn, tap, answers),
      decline: (turn, what) => this.#link.ask({ type: "decline", turn, what }),
      enterKiosk: () => this.#kiosk.enter(),
    };
    this.#questions = new Questions(page, token);
    this.#router = new Router({
      seat: this.#seat,
      identity: this.#identity,
      farewell: this.#farewell,
      countdown: this.#countdown,
      votes: this.#votes,
      kiosk: this.#kiosk,
      page,
      notices: new Notices(page),
      questions: this.#questions,
    });
    guardReloads(() => this.#linkIsDown);
    setInterval(() => this.#player?.playing || this.#cache?.noticeEviction(), EVICTION_CHECK_MS);
    this.#update();
  }

  onMessage(message) {
    if (message.type === "welcome") this.#onWelcome(message);
    else this.#onView(message);
  }

  onDown(refusal) {
    this.#linkIsDown = !refusal;
    this.#seat.disconnect(refusal && (this.#codeFault ?? refusal));
    this.#pattern?.follow({});
    this.#press = this.#reportedState = null;
    if (refusal) {
      if (!this.#seat.welcome.seat) this.#seat.fetchTexts().then(() => this.#update());
      this.#outbox.handIn();
      this.#cache?.close();
      this.#player?.follow({ phase: "waiting" });
    }
    this.#update();
  }

  #onWelcome(welcome) {
    this.#linkIsDown = false;
    const before = this.#seat.welcome;
    if (before.seat && JSON.stringify(welcome) !== JSON.stringify(before)) return location.reload();
    this.#seat.greet(welcome);
    document.documentElement.lang = welcome.language;
    document.body.classList.toggle("plays", welcome.plays);
    if (welcome.continuous) this.#trace ??= new Trace(welcome.questions[0], this.#link.token);
    if (welcome.plays && !this.#cache) {
      this.#cache = new ClipCache(welcome.shelf, this.#link.token, () => this.#update());
      this.#player = new Player(welcome, this.#cache, this.#outbox, () => this.#update());
      this.#pattern = new Pattern(this.#cache, () => this.#update());
    }
    if (welcome.stills?.until_vote) {
      this.#still ??= new KeptStill(welcome, this.#link.token, this.#player, {
        enterKiosk: () => this.#kiosk.enter(),
        toggleTv: (shown) => this.#link.ask({ type: "toggle", ...shown }),
      });
    }
    this.#cache?.load();
    this.#outbox.flush();
  }

  #onView(view) {
    const before = this.#seat.view;
    // A hold takes presses back, and may be over before this page hears of it.
    const takenBack = before?.done && !view.done && view.phase === before.phase;
    const timedOut = this.#countdown.running && view.turn !== before.turn;
    // A page that was busy can have missed the end of its own countdown.
    const given =
      timedOut && (this.#countdown.nearlyOver || this.#questions.isPastMainScore(before));
    if (given && this.#mayVote()) this.#questions.castAsItStands(before);
    if (view.identify) this.#votes.refused = null;
    this.#seat.receive(view);
    this.#farewell.follow(view);
    this.#countdown.follow(view);
    if (view.held || takenBack || view.turn !== this.#press?.turn) this.#press = null;
    if (view.phase === "notice") this.#trace?.release();
    if (view.erase) this.#eraseClips();
    this.#update();
  }

  #onReply({ type, presentation }, reply) {
    if (type === "vote" && !reply.ok) {
      this.#votes.refused = presentation;
      // A trace would only be sent again as it is.
      if (!this.#trace) this.#votes.reopen();
    }
    this.#update();
  }

  /** Brings every part, and then the screen, in line with what is known. Any change calls it. */
  #update() {
    const { view, online } = this.#seat;
    if (online) {
      this.#player?.follow(view, this.#press);
      this.#pattern?.follow(view, !this.#kiosk.needsTap && this.#kiosk.toastGone);
      if (view.phase !== "playing") this.#fitCheck.follow(this.#seat.welcome);
      this.#reportState();
    }
    if (!this.#player?.playing) showCaption(view?.caption);
    if (this.#trace && view) this.#followTrace(view);
    if (this.#mayVote() && this.#countdown.nearlyOver) this.#questions.castAsItStands(view);
    if (view) this.#still?.follow(view, this.#mayVote() && !this.#seat.refusal);
    this.#router.show({
      player: this.#player,
      tracing: this.#trace !== null && !this.#asksAfterTrace(),
      mayVote: this.#mayVote(),
      justSeen: this.#justSeen(),
      awaitsAnswer: this.#awaitsAnswer(),
    });
  }

  #followTrace(view) {
    const asking = this.#asksAfterTrace();
    const inTrial = ["ready", "playing", "voting"].includes(view.phase) && !asking;
    this.#trace.shown =
      !this.#seat.refusal && !view.for_others && !this.#identity.isDue(view) && inTrial;
    this.#trace.follow(view, () => (this.#player ? this.#player.seconds : this.#seat.tvSeconds));
    if (asking) this.#trace.complete();
    else if (this.#mayVote()) this.#votes.cast(view, { samples: this.#trace.finish() });
  }

  /** Whether a trace has ended, and its further questions are to be answered. */
  #asksAfterTrace() {
    return this.#mayVote() && this.#seat.view.questions.some(({ further }) => further);
  }

  /** Tells the daemon how the loading stands, which pattern is up, and whether this is visible. */
  #reportState() {
    const [loading, pattern] = [this.#cache?.loading, this.#pattern?.shown];
    const screen = this.#cache ? screenReport() : undefined;
    const [visible, scales] = [!document.hidden, this.#fitCheck.result];
    const state = { type: "state", loading, pattern, screen, visible, scales };
    if (JSON.stringify(state) === this.#reportedState) return;
    this.#reportedState = JSON.stringify(state);
    this.#link.ask(state);
  }

  async #eraseClips() {
    await this.#cache?.erase();
    this.#link.ask({ type: "erased" });
  }

  /** Whether a vote is due, even with the link down: an opinion fades, and the outbox keeps it. */
  #mayVote() {
    const { phase, presentation, done, questions } = this.#seat.view ?? {};
    const open = (phase === "voting" || this.#justSeen()) && !done && questions.length > 0;
    return open && !this.#votes.isCast(presentation) && !this.#identity.isDue(this.#seat.view);
  }

  /** Whether the clip has played to its end here, while the view still says "playing". */
  #justSeen() {
    const { phase, presentation } = this.#seat.view ?? {};
    return phase === "playing" && this.#player?.outcome(presentation) === "completed";
  }

  #cast(ballot) {
    const trace = this.#trace && { samples: this.#trace.finish() };
    this.#votes.cast(this.#seat.view, { ...ballot, ...trace, ...this.#still?.viewing() });
    this.#awaitAnswer();
    this.#update();
  }

  #sendPress(turn, tap, answers = {}) {
    const { subject } = this.#seat.view;
    if (!this.#press) this.#request({ type: "press", turn, answers, subject }, tap);
  }

  #sendReplay(choice, tap) {
    this.#request({ type: "replay", presentation: this.#seat.view.presentation, choice }, tap);
  }

  async #request(message, tap) {
    this.#kiosk.enter();
    const press = { turn: this.#seat.view.turn, at: tap.timeStamp };
    this.#press = press;
    this.#awaitAnswer();
    this.#screens.freeze();
    const reply = await this.#link.ask(message);
    if (!reply?.ok && this.#press === press) this.#press = null;
  }

  /** Keeps the screen as it is for a moment, in which the daemon's next view should come. */
  #awaitAnswer() {
    const { view } = this.#seat;
    this.#answeredView = view;
    setTimeout(() => {
      if (this.#answeredView === view) this.#answeredView = null;
      this.#update();
    }, ANSWER_MS);
  }

  #awaitsAnswer() {
    const { turn, phase } = this.#answeredView ?? {};
    const { view } = this.#seat;
    // A vote can be cast while the view still says "playing", so only a press ends with its phase.
    return turn && turn === view.turn && (phase !== "ready" || view.phase === phase);
  }
}
