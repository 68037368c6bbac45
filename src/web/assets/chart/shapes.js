// Lines, points, stems and bands. Each is a path or two, however many points it has.

import { svg } from "../lib/dom.js";
import { outline, scatter } from "./thin.js";

/** A line through few points shows them, or a single one would not be seen. */
const MOST_DOTTED = 24;
const [DOT_RADIUS, RING_RADIUS] = [2.5, 5];

const pair = ([left, top]) => `${left.toFixed(1)} ${top.toFixed(1)}`;
const through = (points) => points.map((point, i) => (i ? "L" : "M") + pair(point)).join("");

function circles(points, radius) {
  const half = (side) => `a${radius} ${radius} 0 0 0 ${2 * side * radius} 0`;
  return points.map(([left, top]) => `M${pair([left - radius, top])}${half(1)}${half(-1)}`).join("");
}

const stroke = (d, width, dash) => svg("path.stroke", { d, "stroke-width": width, "stroke-dasharray": dash?.join() });
const dots = (points) => svg("path.dots", { d: circles(points, DOT_RADIUS) });

const SHAPES = {
  line(view, curve, { width = 2, dash }) {
    if (!width) return null;
    const points = outline(view, curve);
    return [stroke(through(points), width, dash), curve.xs.length <= MOST_DOTTED && dots(points)];
  },

  points: (view, curve) => stroke(circles(scatter(view, curve, RING_RADIUS), RING_RADIUS), 1.5),

  stems(view, curve) {
    const points = outline(view, curve);
    const zero = Math.min(Math.max(view.y.pixel(0), view.top), view.bottom).toFixed(1);
    return [stroke(points.map((point) => `M${pair(point)}V${zero}`).join(""), 1.5), dots(points)];
  },
};

export function shape(view, curve) {
  const { series } = curve;
  return svg("g.series", { color: `var(--${series.colour})` }, SHAPES[series.shape ?? "line"](view, curve, series));
}

export function band(view, one, other) {
  return svg("path.band", { d: through([...outline(view, one), ...outline(view, other).reverse()]) });
}
