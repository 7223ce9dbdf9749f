// Tries the experiment's scales on this screen, out of sight, so that pre-flight can warn.

import { element } from "./dom.js";
import { overflows } from "./fit.js";
import { Screens } from "./screens.js";
import { Slider } from "./slider.js";

/** The page's size during a test, in CSS pixels. */
function testSize() {
  return document.fullscreenEnabled ? [screen.width, screen.height] : [innerWidth, innerHeight];
}

export class FitCheck {
  /** The size that was tried last, and the prompts of the scales that are cut off at it. */
  result = undefined;
  #tried = null;

  constructor(text, onChange) {
    Object.assign(this, { text, onChange });
  }

  /** Tries the scales again if the screen has turned. */
  async follow(welcome) {
    const [width, height] = testSize();
    const size = `${width}×${height}`;
    if (size === this.#tried || !welcome.scale_pages) return;
    this.#tried = size;
    const pages = await cutOff(welcome, this.text, width, height);
    if (size !== this.#tried) return;
    this.result = { size, cut_off: pages.map((page) => page.questions[0].prompt) };
    this.onChange();
  }
}

/** The pages that do not fit a screen of this size. */
export async function cutOff({ scale_pages: pages, language, plays, stills }, text, width, height) {
  const frame = element("iframe", { ariaHidden: "true" });
  frame.style.cssText = `position:fixed; visibility:hidden; border:0; width:${width}px; height:${height}px`;
  document.body.append(frame);
  const inner = frame.contentDocument;
  inner.write("<!doctype html><main id=screen></main><aside id=fader></aside>");
  inner.close();
  inner.documentElement.lang = language;
  const rules = [...document.styleSheets].flatMap((sheet) => [...sheet.cssRules]);
  inner.head.append(element("style", {}, rules.map((rule) => rule.cssText).join("\n")));
  await inner.fonts.ready;
  const [root, fader] = inner.body.children;
  const screens = new Screens(text, root);
  const fits = ({ questions, tabs, buttons, upright }) => {
    inner.body.classList.toggle("plays", plays);
    inner.body.classList.toggle("tracing", upright);
    // A still that stays until the vote leaves its trial's scales only a panel.
    const beside =
      document.body.matches(".until-vote:not(.strip)") && buttons[0] === text("confirm");
    for (const name of ["until-vote", "beside"]) inner.body.classList.toggle(name, beside);
    inner.body.classList.toggle(
      "toggling",
      Boolean(stills?.toggle) && buttons[0] === text("confirm"),
    );
    inner.body.style.cssText = document.body.style.cssText;
    if (upright) {
      fader.replaceChildren(new Slider(questions[0], { upright }).root);
      return ![...fader.querySelectorAll(".slider, .bands, .band")].some(overflows);
    }
    const [action, ...others] = buttons;
    screens.show({ label: "", tabs, questions, action, others: { ...others } });
    return screens.fits;
  };
  const tooLarge = pages.filter((page) => !fits(page));
  frame.remove();
  return tooLarge;
}
