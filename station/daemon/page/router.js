// Chooses the screen that the subject sees.

export class Router {
  #identity;
  #farewell;
  #seat;
  #countdown;
  #votes;
  #kiosk;
  #page;
  #notices;
  #questions;

  constructor({ seat, identity, farewell, countdown, votes, kiosk, page, notices, questions }) {
    this.#seat = seat;
    this.#identity = identity;
    this.#farewell = farewell;
    this.#countdown = countdown;
    this.#votes = votes;
    this.#kiosk = kiosk;
    this.#page = page;
    this.#notices = notices;
    this.#questions = questions;
  }

  /**
   * Shows the screen that fits now. `player` is null where a TV plays, `tracing` is for continuous
   * methods, and `justSeen` says that the clip has ended here before the daemon knows of it.
   */
  show({ player, tracing, mayVote, justSeen, awaitsAnswer }) {
    const { view, online, refusal, tvIsPlaying } = this.#seat;
    const asking = mayVote && !refusal && !tracing && this.#countdown.secondsLeft !== 0;
    const { refused } = this.#votes;
    // The next trial's scale comes first, or the subject could miss that vote too.
    const refusalDue = refused && (!asking || refused === view.presentation);
    if (refusal && !refused) this.#showRefusal(refusal);
    else if (player?.playing) this.#notices.grey();
    else if (awaitsAnswer) this.#page.screens.freeze();
    else if (refusalDue) this.#showRefusedVote();
    else if (online && this.#identity.isDue(view)) this.#showIdentity(view);
    else if (asking) this.#showVoting(view, justSeen);
    else if (!online && tvIsPlaying) this.#showWatch();
    else if (!online) this.#notices.message("reconnecting", { busy: true });
    else this.#showView(view, player, tracing);
  }

  #showView(view, player, tracing) {
    const { phase } = view;
    const notices = this.#notices;
    const ended = phase === "finished" || phase === "aborted";
    if (ended && this.#farewell.isDue) this.#showEnd(view.unfinished ? "unfinished" : phase);
    else if (ended || phase === "waiting") notices.message("waiting", { label: this.#seatLabel() });
    else if (phase === "pattern" && this.#needsFullScreen(player)) notices.fullScreen();
    else if (phase === "pattern") notices.grey();
    else if (view.for_others) notices.message("for_others");
    else if (tracing && !view.held && (view.follows || view.presentation)) this.#showWatch();
    else if (phase === "playing" && !player) this.#showWatch();
    else if (this.#votes.isUnanswered(view.presentation)) notices.grey(this.#seat.text("saving"));
    else if (view.done && !player) this.#showWaiting(view);
    else if (view.done || phase === "playing" || phase === "voting") notices.grey();
    else if (view.held) notices.message("held");
    else if (phase === "notice") this.#showNotice(view);
    else if (this.#needsFullScreen(player)) notices.fullScreen();
    else this.#showStart(view, player);
  }

  /** The next subject may sit down while this is still shown. */
  #showEnd(name) {
    this.#notices.message(name, {
      paragraphs: [this.#seat.text(name), this.#seat.text("newcomer")],
    });
  }

  #showRefusal(refusal) {
    const ofCode = refusal.startsWith("code_");
    this.#notices.message(refusal, ofCode ? { paragraphs: [this.#seat.text("new_code")] } : {});
  }

  #showRefusedVote() {
    this.#notices.refusedVote(() => {
      this.#votes.refused = null;
      this.#page.changed();
    });
  }

  #showVoting(view, justSeen) {
    const seat = this.#seat;
    const left = this.#countdown.secondsLeft;
    const clock = left === null ? "" : this.#clockLabel(left);
    const state = {
      label: this.#trialLabel(view),
      corner: seat.online ? clock : `${seat.text("reconnecting_title")} ${clock}`.trim(),
      maySkip: seat.welcome.may_skip,
      canPlay: () => seat.online && seat.view.phase === "voting" && !seat.view.held,
    };
    if (seat.welcome.free_choice) {
      const watched = new Set(view.watched);
      if (justSeen) watched.add(view.choice);
      this.#questions.versions(view, state, [...watched].sort());
    } else if (seat.welcome.continuous) {
      const questions = view.questions.filter(({ further }) => further);
      this.#questions.vote({ ...view, questions }, state);
    } else this.#questions.vote(view, state);
  }

  #showIdentity(view) {
    this.#notices.identity(view, this.#seatLabel(), () => {
      this.#identity.confirm(view);
      this.#page.changed();
    });
  }

  #showNotice(view) {
    if (view.questions.length) {
      const onDone = (tap, answers) => this.#page.press(view.turn, tap, answers);
      return this.#questions.questionnaire(view, onDone);
    }
    const left = this.#countdown.secondsLeft;
    this.#notices.notice(view, this.#seat.welcome[view.notice], left ? this.#clockLabel(left) : "");
  }

  #showStart(view, player) {
    const { welcome } = this.#seat;
    const paragraphs = [
      view.interrupted && this.#seat.text("interrupted"),
      welcome.continuous && welcome.questions[0].prompt,
    ];
    const cued = !player || (player.cued && this.#kiosk.toastGone);
    this.#notices.start(view.turn, this.#trialLabel(view), cued, paragraphs);
  }

  #showWaiting({ awaited = [] }) {
    const others = this.#seat.text(awaited.length > 1 ? "awaited_several" : "awaited", {
      seats: awaited.join(", "),
    });
    this.#notices.message("done", awaited.length ? { paragraphs: [others] } : {});
  }

  #showWatch() {
    this.#notices.grey(this.#seat.text("watch"));
  }

  #needsFullScreen(player) {
    return Boolean(player) && this.#kiosk.needsTap;
  }

  #seatLabel() {
    return this.#seat.text("seat", this.#seat.welcome);
  }

  #trialLabel(view) {
    return this.#seat.text(view.training ? "place_training" : "place", view);
  }

  #clockLabel(left) {
    return this.#seat.text("seconds", { seconds: Math.ceil(left) });
  }
}
