// What the levels of a picture say of it: its scale, its noise, and whether it is a mask.

import { json, tensor } from "../api/client.js";
import { notesOn } from "../api/notes.js";
import { extent, isImageShape, size } from "../lib/tensor.js";

export const COLOUR = "colour";

export const MOST_ENTRIES = 16e6;

/** Beyond this the grey stands for the colours, at a third of the wait. */
const MOST_IN_COLOUR = 6e6;
const MOST_SAMPLES = 1e5;

/** The member that has a picture's colours, if any. */
export const colourOf = ({ members, detected }) => detected?.range && members?.find(({ name }) => name === COLOUR);

/** The entries of an upload that may be a picture, in colour if it has any. Null for another, or a huge one. */
export async function pixelsOf(description) {
  const { id, shape, dtype, sparse, members = [], detected } = description;
  const isPicture = detected?.range ? shape.length === 2 : isImageShape(shape) && members.length < 2;
  if (!isPicture || dtype !== "float64" || sparse || size(shape) > MOST_ENTRIES) return null;
  return tensor({ id, name: colourOf(description) && 3 * size(shape) <= MOST_IN_COLOUR ? COLOUR : undefined });
}

/**
 * `{low, high, noise, stark}`. The noise's deviation is from the median of the finest diagonal Haar coefficients, which
 * edges hardly move. `stark` is the share of the pixels that are at either end.
 */
export function measure(pixels) {
  const [height, width, channels = 1] = pixels.shape;
  const [low, high] = extent(pixels.data);
  const step = Math.ceil(Math.sqrt(pixels.data.length / MOST_SAMPLES));
  const details = [];
  for (let k = 0; k < channels; k++) {
    for (let j = 1; j < width; j += step) {
      for (let i = 1; i < height; i += step) {
        const across = (i) => pixels.at(i, j, k) - pixels.at(i, j - 1, k);
        details.push(Math.abs(across(i) - across(i - 1)) / 2);
      }
    }
  }
  const sorted = Float64Array.from(details).filter(Number.isFinite).sort();
  const margin = (high - low) / 16;
  const ends = pixels.data.reduce((count, level) => count + (level <= low + margin || level >= high - margin), 0);
  return { low, high, noise: (sorted[sorted.length >> 1] ?? 0) / 0.6745, stark: ends / pixels.data.length };
}

/** Whether a job's `x` is its `y` made better: there is no A, or a blur. */
export const restoresY = ({ A }) => !A || A.operator === "convolution";

/** Whether an output is in the units of the data. */
export function isLikeInput(name, { problem, result }) {
  return name === "L" || (name === (result.outputs.signal ? "signal" : "x") && restoresY(problem));
}

/** The levels of black and white in a job's data, if that was a picture. */
export async function rangeOf({ problem }, signal) {
  const id = (problem.y ?? problem.Y)?.id;
  if (!id) return undefined;
  if (notesOn(id).range) return notesOn(id).range;
  // The upload may have been deleted since.
  const description = await json(`v1/arrays/${id}`, { signal }).catch(() => null);
  if (description?.detected?.range || !description?.has_missing || !problem.y) return description?.detected?.range;
  // A picture with its holes cut out is a bare array, and only the tab that cut them has a note of its scale.
  const known = (await pixelsOf(description).catch(() => null))?.data.filter(Number.isFinite);
  const isByte = (level) => Number.isInteger(level) && level >= 0 && level <= 255;
  return known?.every(isByte) && known.some((level) => level > 63) ? [0, 255] : undefined;
}
