// Stands in for the page's main.js: draws its screens with no daemon, and finds faults in them.

import { Notices } from "./notices.js";
import { Questions } from "./questions.js";
import { Screens } from "./screens.js";

window.taps = [];
const text = (name) => window.texts[name];
const log = (name) => () => taps.push(name);
const page = {
  screens: new Screens(text),
  text,
  cast: (ballot) => taps.push(ballot),
  press: log("press"),
};
window.parts = { page, questions: new Questions(page, "token"), notices: new Notices(page) };
window.draw = ({ name, language, texts, questions, buttons, versions, choice = 1 }) => {
  Object.assign(window, { texts });
  document.documentElement.lang = language;
  const view = { turn: name, presentation: name + choice, questions, may_replay: buttons, choice };
  const state = { label: "12 / 120", corner: "10 s", maySkip: buttons, canPlay: () => true };
  page.changed = () =>
    versions ? parts.questions.versions(view, state, [1]) : parts.questions.vote(view, state);
  page.changed();
};

// It goes by what is drawn, and not by the page's own test of the fit.
window.faultsOf = (cases) =>
  cases.flatMap((each) => {
    draw(each);
    const faults = [],
      all = (selector) => [...document.querySelectorAll(selector)];
    const within = (a, b) =>
      a.left > b.left - 1.5 &&
      a.right < b.right + 1.5 &&
      a.top > b.top - 3 &&
      a.bottom < b.bottom + 3;
    const screen = new DOMRect(0, 0, innerWidth, innerHeight);
    for (const target of all("button, .slider")) {
      const box = target.getBoundingClientRect();
      const corners = [box.top + 2, box.bottom - 2].map((y) =>
        document.elementFromPoint(box.left + box.width / 2, y),
      );
      if (!within(box, screen) || !corners.every((hit) => target.contains(hit)))
        faults.push("hidden");
      const steps = target.matches(".scale button") ? target.parentElement.children.length : 0;
      if (Math.min(box.width, box.height) < (steps > 5 ? 24 : 43.5)) faults.push("small target");
    }
    const steps = all(".scale button").map((button) => button.getBoundingClientRect());
    if (
      steps.some(
        (box) => Math.abs(box.width - steps[0].width) + Math.abs(box.height - steps[0].height) > 1,
      )
    )
      faults.push("unequal steps");
    const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
      const range = new Range(),
        holder = walker.currentNode.parentElement;
      range.selectNode(walker.currentNode);
      if (!holder.checkVisibility() || !holder.textContent) continue;
      const room =
        holder.closest(".band, :not(.sparse) > button")?.getBoundingClientRect() ?? screen;
      if (!within(range.getBoundingClientRect(), room))
        faults.push(`cut off: ${holder.textContent}`);
      if (parseFloat(getComputedStyle(holder).fontSize) < 12) faults.push("small text");
    }
    return [...new Set(faults)].map((fault) => `${each.name}: ${fault}`);
  });
