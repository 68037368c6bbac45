// What the curves are read against: the grid with its numbers, and marks.

import { svg } from "../lib/dom.js";

/** A thin line is sharp only in the middle of a pixel. */
const sharp = (pixel) => Math.floor(pixel) + 0.5;

export const upright = ({ top, bottom }, left) => `M${sharp(left)} ${top}V${bottom}`;
const level = ({ left, right }, top) => `M${left} ${sharp(top)}H${right}`;
const text = (content, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, content);

export function grid(view, label) {
  const { left, right, bottom, x, y } = view;
  const [across, up] = [x, y].map(({ ticks, pixel }) => ticks.map((tick) => [tick.text, pixel(tick.position)]));
  const lines = [...across.map(([, at]) => upright(view, at)), ...up.map(([, at]) => level(view, at))];
  return [
    svg("path.grid", { d: lines.join("") }),
    svg("g.x-ticks", ...across.map(([number, at]) => text(number, at, bottom + 17, "middle"))),
    svg("g.y-ticks", ...up.map(([number, at]) => text(number, left - 6, at + 4, "end"))),
    text(label, (left + right) / 2, bottom + 38, "middle"),
  ];
}

/** A mark with no colour of its own is dashed. */
export function markLines(view, axes, marks) {
  return marks.map((mark, k) => {
    const name = "x" in mark ? "x" : "y";
    const position = axes[name].place(mark[name]);
    if (position === null) return null;
    const at = view[name].pixel(position);
    if (name === "x" && (at < view.left || at > view.right)) return null;
    const line = svg("path", { d: (name === "x" ? upright : level)(view, at) });
    const label = mark.label && markLabel(view, name, at, k, mark.label);
    return svg(mark.colour ? "g.mark" : "g.mark.dashed", { color: `var(--${mark.colour ?? "muted"})` }, line, label);
  });
}

/** Upright marks may be close together, so each has a row of its own for its label. */
function markLabel({ left, right, top }, name, at, row, label) {
  if (name === "y") return text(label, left + 5, at - 5, "start");
  const isFarRight = at > left + 0.6 * (right - left);
  return text(label, at + (isFarRight ? -5 : 5), top + 12 + 15 * row, isFarRight ? "end" : "start");
}
