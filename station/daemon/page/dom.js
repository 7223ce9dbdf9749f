// Making elements. All text goes into the page as text, never as markup.

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

/** A button. While another finger is down the browser makes no click, so that tap counts too. */
export function tappable(properties, onclick, ...children) {
  const onpointerup = (event) => {
    const second = event.pointerType === "touch" && !event.isPrimary;
    if (second && !event.currentTarget.disabled) onclick(event);
  };
  return element("button", { type: "button", onclick, onpointerup, ...properties }, ...children);
}

/** Tells the style sheet the longest word, so that it can shrink labels rather than break them. */
export function fitWords(made, labels) {
  const words = labels.join(" ").match(/\p{Script=Latin}+/gu) ?? [];
  made.style.setProperty("--letters", Math.max(1, ...words.map((word) => word.length)));
  return made;
}
