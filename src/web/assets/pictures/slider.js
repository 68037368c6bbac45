// A slider over frames, columns or the points of a path.

import { h, newId } from "../lib/dom.js";

/** `{element, advance}`. `show(k)` draws the k-th and returns what to call it; it is called at once for `start`. */
export function slider(label, count, start, show) {
  const caption = h("span.reading");
  const update = () => (input.ariaValueText = caption.textContent = show(input.valueAsNumber));
  const input = h("input", { type: "range", id: newId(), min: 0, max: count - 1, value: start, oninput: update });
  update();
  return {
    element: h("div.slider", h("label", { for: input.id }, label), input, caption),
    advance() {
      input.value = (input.valueAsNumber + 1) % count;
      update();
    },
  };
}
