// The screens that ask something: a trial's vote, SAMVIQ's versions, a questionnaire.

import { Form } from "./form.js";
import { Stopwatch } from "./stopwatch.js";
import { StoredValue } from "./storage.js";

export class Questions {
  #form = null;
  #tab = 0;
  #played = null;
  #skipping = null;
  #clearings = 0;

  /** `page` has screens, text, changed, and what is done with an answer: cast and replay. */
  constructor(page, token) {
    this.page = page;
    this.draft = new StoredValue("draft", token);
    // Personal answers last only as long as the tab.
    this.personalDraft = new StoredValue("form", token, "sessionStorage");
    this.stopwatch = new Stopwatch(token);
  }

  questionnaire({ notice, turn, questions }, onDone) {
    const { screens, text } = this.page;
    const form = this.#formFor(turn, questions, this.personalDraft);
    const screen = { name: notice, label: text(`${notice}_title`), action: text("continue") };
    const finish = (tap) => {
      form.discard();
      onDone(tap, form.answers);
    };
    this.#showPage({ ...screen, clearings: this.#clearings }, {}, finish, true);
    const off = form.pageDone ? [] : ["clear"];
    screens.update({ corner: text("optional"), enabled: form.pageValid, off });
  }

  /** A trial's scale. `state` has label, corner, maySkip, and canPlay: may a clip start now? */
  vote(view, state) {
    const { screens, text } = this.page;
    const form = this.#ballotFor(view);
    if (this.#skipping === view.turn) return this.#confirmSkip(view, state);
    const action = text(form.onLastPage ? "confirm" : "continue");
    const screen = { name: "voting", label: state.label, title: text("vote_title"), action };
    const others = {
      ...(state.maySkip && { skip: text("skip") }),
      ...(view.may_replay && { again: text("again") }),
    };
    this.#showPage(screen, others, () => this.cast());
    const off = state.canPlay() ? [] : ["again"];
    screens.update({ corner: state.corner, enabled: form.pageDone, off });
  }

  /** SAMVIQ's tabs. Tab 0 is the reference. A version takes a mark once it has played through. */
  versions(view, state, watched) {
    const { screens, text, changed } = this.page;
    const form = this.#ballotFor(view);
    if (this.#played !== view.presentation)
      [this.#played, this.#tab] = [view.presentation, view.choice];
    const tab = this.#tab;
    const tabs = [text("reference"), ...view.questions.map(({ id }) => id)];
    const questions = tab > 0 && watched.includes(tab) ? [view.questions[tab - 1]] : [];
    const buttons = { action: text("confirm"), others: { play: text("play") } };
    const onTab = (index, tap) => {
      this.#tab = index;
      if (state.canPlay() && !watched.includes(index)) this.#replay(index, tap);
      changed();
    };
    screens.show(
      {
        name: "voting",
        key: view.presentation,
        label: state.label,
        tabs,
        tab,
        questions,
        roomFor: questions.length ? [] : view.questions.slice(0, 1),
        ...buttons,
        watched,
      },
      {
        ...this.#answering(),
        onTab,
        onAction: () => this.cast(),
        onOther: (_, tap) => this.#replay(tab, tap),
      },
    );
    const mark = ({ id, numbers }) => (id in form.given ? (numbers ? form.given[id] : "✓") : "");
    const marks = ["", ...view.questions.map(mark)];
    const off = state.canPlay() ? [] : ["play"];
    screens.update({ corner: state.corner, enabled: form.done, off, marks });
  }

  /** Whether the subject has gone on from this trial's main score to a further question. */
  isPastMainScore({ turn }) {
    return this.#form?.turn === turn && this.#form.page > 0;
  }

  /** Casts what was given by the end of the voting time, if the main score is among it. */
  castAsItStands(view) {
    const form = this.#formFor(view.turn, view.questions, this.draft);
    if (form.hasMainScore) this.cast({ answers: form.answers, timed_out: !form.done });
  }

  cast(ballot = { answers: this.#form.answers }) {
    this.#form.discard();
    this.page.cast({ ...ballot, ...this.stopwatch.read(this.#form.turn) });
  }

  #confirmSkip({ turn }, { label, corner }) {
    const { screens, text, changed } = this.page;
    // Skip and Back change places, so that a second tap on the same spot goes back.
    const buttons = { action: text("skip"), others: { back: text("back") } };
    const answer = (skip) => {
      this.#skipping = null;
      if (skip) this.cast({ skip });
      else changed();
    };
    screens.show(
      { name: "skip", key: turn, label, title: text("skip_title"), ...buttons },
      { onAction: () => answer(true), onOther: () => answer(false) },
    );
    screens.update({ corner });
  }

  #replay(choice, tap) {
    this.page.replay(choice, tap);
    this.stopwatch.replayAsked();
  }

  #ballotFor(view) {
    this.stopwatch.shown(view);
    return this.#formFor(view.turn, view.questions, this.draft);
  }

  #formFor(turn, questions, stored) {
    if (this.#form?.turn !== turn) this.#form = new Form(turn, questions, stored);
    return this.#form;
  }

  #showPage(screen, offered, onDone, optional = false) {
    const { screens, text, changed } = this.page;
    const form = this.#form;
    const turnPage = (by) => {
      form.turnPage(by);
      changed();
    };
    const [{ id, kind }] = form.pages[form.page];
    const others = form.page > 0 ? { back: text("back") } : { ...offered };
    if (optional && kind !== "number" && kind !== "text") others.clear = text("clear");
    const acts = {
      clear: () => {
        form.answer(id, undefined);
        this.#clearings += 1;
        changed();
      },
      back: () => turnPage(-1),
      skip: () => {
        this.#skipping = form.turn;
        changed();
      },
      again: (tap) => this.#replay(null, tap),
    };
    screens.show(
      { ...screen, key: `${form.turn} ${form.page}`, questions: form.pages[form.page], others },
      {
        ...this.#answering(),
        optional,
        onAction: (tap) => (form.onLastPage ? onDone(tap) : turnPage(1)),
        onOther: (name, tap) => acts[name](tap),
      },
    );
  }

  #answering() {
    const onAnswer = (id, value) => {
      this.#form.answer(id, value);
      this.page.changed();
    };
    return { answers: this.#form.given, onAnswer };
  }
}
