// The control for each kind of question.

import { element, fitWords, tappable } from "./dom.js";
import { allows } from "./form.js";
import { Slider } from "./slider.js";

const LONGEST_TEXT = 2000;

/** Makes a question's control. `onAnswer` is given undefined when an answer is taken back. */
export function control(question, answer, handlers) {
  const make = { scale: choices, list: choices, slider, number, text: words }[question.kind];
  return make(question, answer, handlers);
}

function choices(question, answer, { accepts, onAnswer, optional }) {
  const { choices, kind, prompt } = question;
  const bare = !question.numbers && choices.every(({ label }) => !label);
  const buttons = choices.map(({ value, label }, index) => {
    const onclick = () => {
      if (!accepts()) return;
      const cleared = optional && button.ariaChecked === "true";
      for (const other of buttons) other.ariaChecked = String(other === button && !cleared);
      onAnswer(cleared ? undefined : value);
    };
    // With neither words nor numbers, a scale still has to say which end is which.
    const sign = bare && { 0: "+", [choices.length - 1]: "−" }[index];
    const aria = { ariaChecked: String(value === answer), ariaLabel: label || String(value) };
    const button = tappable(
      { role: "radio", ...aria },
      onclick,
      question.numbers && element("span", { className: "value" }, String(value).replace("-", "−")),
      element("span", { className: "label" }, sign || label),
    );
    return button;
  });
  const group = element(
    "div",
    { className: kind, role: "radiogroup", ariaLabel: prompt },
    ...buttons,
  );
  const labels = choices.map(({ label }) => label);
  group.classList.toggle("long", choices.length > 5);
  group.classList.toggle("sparse", choices.length > 5 && labels.includes(""));
  group.style.setProperty("--steps", choices.length);
  return fitWords(group, labels);
}

function slider(question, answer, { accepts, onAnswer: onMove }) {
  const made = new Slider(question, { accepts, onMove });
  made.set(answer);
  return made.root;
}

const field = (prompt, answer) => ({ ariaLabel: prompt, value: answer ?? "", autocomplete: "off" });

function words({ prompt }, answer, { onAnswer }) {
  const oninput = ({ target }) => onAnswer(target.value.trim() || undefined);
  return element("textarea", { ...field(prompt, answer), maxLength: LONGEST_TEXT, oninput });
}

function number(question, answer, { onAnswer, text }) {
  const { prompt, minimum = null, maximum = null } = question;
  const bounds = `${minimum === null ? "" : "_from"}${maximum === null ? "" : "_to"}`;
  const fault = element("p", { className: "fault", role: "alert" });
  const check = (value) => {
    fault.textContent = allows(question, value) ? "" : text(`number${bounds}`, question);
  };
  const oninput = ({ target }) => {
    const unreadable = target.validity.badInput ? null : undefined;
    const value = Number.isFinite(target.valueAsNumber) ? target.valueAsNumber : unreadable;
    check(value);
    onAnswer(value);
  };
  check(answer);
  const properties = { type: "number", step: "any", ...field(prompt, answer), oninput };
  return element("div", { className: "number" }, element("input", properties), fault);
}
