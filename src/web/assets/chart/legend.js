// The names of the series, with their values at the cursor. A click hides one; with Ctrl or ⌘, all the others.

import { fill, h } from "../lib/dom.js";

/** `{element, isShown, read}`. `onchange` is called when other series are to be shown. */
export function legend(spec, axes, onchange) {
  const listed = spec.series.filter(({ unlisted }) => !unlisted);
  let hidden = new Set();

  const entries = listed.map((series) => {
    const tint = h("span.tint");
    tint.style.background = `var(--${series.colour})`;
    const onclick = ({ ctrlKey, metaKey }) => toggle(series, ctrlKey || metaKey);
    const button = h("button", { type: "button", "aria-pressed": "true", onclick }, tint, series.label);
    return { series, button, value: h("span.value") };
  });
  const place = h("span.value");
  const position = h("span.entry", { hidden: true }, spec.x.label, place);

  function toggle(series, isAlone) {
    if (isAlone) {
      const others = spec.series.filter((other) => other !== series);
      hidden = new Set(!hidden.has(series) && hidden.size === others.length ? [] : others);
    } else if (!hidden.delete(series)) hidden.add(series);
    for (const entry of entries) entry.button.ariaPressed = String(!hidden.has(entry.series));
    onchange();
  }

  function read(x, ys) {
    position.hidden = x === null;
    fill(place, axes.x.read(x));
    for (const { series, value } of entries) fill(value, axes.y.read(ys.get(series) ?? null));
  }

  const items = entries.map(({ button, value }) => h("span.entry", button, value));
  return { element: h("div.legend", position, items), isShown: (series) => !hidden.has(series), read };
}
