// The axes of a chart. uPlot's own logarithmic scale spans whole powers of ten and has no place for 0, so the charts
// give it logarithms on a linear one.

import { number, powerOfTen } from "./format.js";

/**
 * - `log`: a logarithmic axis. Values under `floor` are drawn there; with no floor, those up to 0 are left out.
 * - `ceiling`: values above it are left out.
 * - `whole`: ticks at whole numbers only.
 * - `zero`: the range takes in 0.
 */
export function axis({ log = false, floor, ceiling = Infinity, whole = false, zero = false }) {
  const valueAt = (position) => (log ? 10 ** position : position);
  return {
    place(value) {
      if (!Number.isFinite(value) || value > ceiling) return null;
      const position = log ? Math.log10(Math.max(value, floor ?? 0)) : value;
      return Number.isFinite(position) ? position : null;
    },

    read(_, position) {
      if (position === null) return "";
      return `${floor && position <= Math.log10(floor) ? "≤ " : ""}${number(valueAt(position))}`;
    },

    range(positions, margin) {
      const known = [...positions, zero ? 0 : null].filter(Number.isFinite);
      if (!known.length) return [0, 1];
      const [low, high] = [Math.min(...known), Math.max(...known)];
      const scale = log ? 1 : Math.abs(high) || 1;
      const room = high - low > 1e-9 * scale ? margin * (high - low) : scale / 2;
      return [low - room, high + room];
    },

    /** uPlot's options for ticks about `space` pixels apart. */
    ticks: (space) => ({
      space,
      splits(plot, k, low, high) {
        const count = Math.max(2, (k ? plot.bbox.height : plot.bbox.width) / devicePixelRatio / space);
        if (!log || high - low >= 2) return roundValues(low, high, count, log || whole);
        const values = high - low > 0.8 ? onesTwosFives(low, high) : roundValues(10 ** low, 10 ** high, count, whole);
        return values.map(Math.log10);
      },
      values(_, positions) {
        if (log && positions.every(Number.isInteger)) return positions.map(powerOfTen);
        return positions.map((position) => number(valueAt(position), 10));
      },
    }),
  };
}

/** At most about `count` multiples of 1, 2 or 5 times a power of ten. */
function roundValues(low, high, count, whole) {
  const least = Math.max((high - low) / count, whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

function onesTwosFives(low, high) {
  const values = [0, 1, 2].flatMap((k) => [1, 2, 5].map((factor) => factor * 10 ** (Math.floor(low) + k)));
  return values.filter((value) => value >= 10 ** low && value <= 10 ** high);
}
