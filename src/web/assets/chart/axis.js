// The axes of a chart. A value has a position on its axis: itself, or its logarithm.

import { number, powerOfTen } from "../lib/format.js";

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

    read(position) {
      if (position === null) return "";
      return `${floor && position <= Math.log10(floor) ? "≤ " : ""}${number(valueAt(position))}`;
    },

    range(positions, margin) {
      const known = [...positions, zero ? 0 : null].filter(Number.isFinite);
      if (!known.length) return [0, 1];
      const [low, high] = [Math.min(...known), Math.max(...known)];
      const scale = log ? 1 : Math.abs(high) || 1;
      const room = high - low > 1e-9 * scale ? margin * high - margin * low : scale / 2;
      return [Math.max(low - room, -Number.MAX_VALUE), Math.min(high + room, Number.MAX_VALUE)];
    },

    /** About `count` of `{position, text}`. */
    ticks(low, high, count) {
      const positions = log ? logPositions(low, high, count, whole) : roundValues(low, high, count, whole);
      const arePowers = log && positions.every(Number.isInteger);
      const text = (position) => (arePowers ? powerOfTen(position) : number(valueAt(position), 10));
      return positions.filter(Number.isFinite).map((position) => ({ position, text: text(position) }));
    },
  };
}

function logPositions(low, high, count, whole) {
  if (high - low >= 2) return roundValues(low, high, count, true);
  const values = high - low > 0.8 ? onesTwosFives(low, high) : roundValues(10 ** low, 10 ** high, count, whole);
  return values.map(Math.log10);
}

/** At most about `count` multiples of 1, 2 or 5 times a power of ten. */
function roundValues(low, high, count, whole) {
  const least = Math.max(high / count - low / count, whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

function onesTwosFives(low, high) {
  const values = [0, 1, 2].flatMap((k) => [1, 2, 5].map((factor) => factor * 10 ** (Math.floor(low) + k)));
  return values.filter((value) => value >= 10 ** low && value <= 10 ** high);
}
