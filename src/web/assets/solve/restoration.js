// The problem that restores a picture. A `choice` is `{task, blur, width, holes, isGrey}`, as the question has it.

import { tensor, upload } from "../api/client.js";
import { addNotes } from "../api/notes.js";
import { isColour, isImageShape, npyFile, sameShape, size, Tensor } from "../lib/tensor.js";

export const KIND = "total_variation";

/** The eye sees no more than this, and the last digits of pictures come slowly. */
export const TOLERANCE = 1e-3;

const MOST_KERNEL_SIDE = 255;
/** A mask drawn with a soft brush has some greys. */
const LEAST_STARK = 0.9;

const plane = ({ shape }) => shape.slice(0, 2);
const isMask = ({ levels }) => !levels || levels.stark >= LEAST_STARK;

function isKernel(source, photo) {
  const isSmall = (side, axis) => side <= Math.min(MOST_KERNEL_SIDE, photo.shape[axis] / 2);
  return source.shape.length <= 2 && !source.columns.some(source.isText) && source.shape.every(isSmall);
}

/** `{photo, colour, kernels, masks}`, if the sources are a picture and what may go with one. */
export function pictureAmong(sources) {
  const files = sources.filter(({ isColourOfPicture }) => !isColourOfPicture);
  // A scan of print is as black and white as its mask, and then only their names tell.
  const starkness = ({ levels, title }) => (levels?.stark ?? 0) + /^(mask|holes)$|[\W_]mask$/i.test(title);
  const [photo, ...others] = files.toSorted((a, b) => size(plane(b)) - size(plane(a)) || starkness(a) - starkness(b));
  if (!photo) return undefined;
  const kernels = others.filter((other) => isKernel(other, photo));
  const masks = others.filter((other) => sameShape(plane(other), plane(photo)) && (other.range || isMask(other)));
  if (kernels.length + masks.length < others.length) return undefined;
  // A bare matrix is a picture only by the company it keeps.
  const hasKernel = kernels.some(({ shape }) => shape.length === 2 && !shape.includes(1));
  const isBare = photo.levels && isImageShape(photo.shape) && (isColour(photo.shape) || hasKernel);
  if (!(photo.range && photo.shape.length === 2) && !isBare) return undefined;
  return {
    photo,
    colour: inColour(photo, sources),
    kernels,
    masks: masks.map((mask) => inColour(mask, sources) ?? mask),
  };
}

function inColour({ reference }, sources) {
  return sources.find((source) => source.isColourOfPicture && source.reference.id === reference.id);
}

/** The ways to mark the holes, each `{label, source, level, isEqual}`: by whether the source's pixels have that level. */
export function holeChoices({ photo, colour, masks }) {
  const [black, white] = photo.range ?? [photo.levels.low, photo.levels.high];
  return [
    ...masks.flatMap((source) => [
      { label: `Where ${source.file} is not black`, source, level: 0, isEqual: false },
      { label: `Where ${source.file} is black`, source, level: 0, isEqual: true },
    ]),
    ...(photo.hasMissing ? [{ label: "The missing pixels" }] : []),
    { label: "The pure black pixels", source: colour ?? photo, level: black, isEqual: true },
    { label: "The pure white pixels", source: colour ?? photo, level: white, isEqual: true },
  ];
}

export function firstChoice({ photo, kernels, masks }) {
  const hasHoles = photo.hasMissing || masks.some(isMask);
  const task = kernels.length ? "deblur" : hasHoles ? "inpaint" : "denoise";
  return { task, blur: 0, width: "1.5", holes: 0, isGrey: false };
}

/** In proportion to the noise, and at least so many of 255 levels, so that a clean picture is still regularised. */
export function firstLambda({ photo, colour }, { task, isGrey }) {
  const { low, high, noise } = photo.levels ?? { low: photo.range[0], high: photo.range[1], noise: 0 };
  // Sixteen bits often hold twelve.
  const level = sameShape(photo.range, [0, 255]) ? 1 : (high - low || 1) / 255;
  // Three channels share one norm, which weighs less on each.
  const share = isColour(photo.shape) || (colour && !isGrey) ? 1.2 : 0.7;
  const [least, perNoise] = { denoise: [5, share], deblur: [0.3, 0.15], inpaint: [1, 0] }[task];
  return Number(Math.max(least * level, perNoise * noise).toPrecision(2));
}

/** The fields that the choice decides. Arrays made here are uploaded; a choice that cannot be met is a RangeError. */
export async function restoration(picture, choice) {
  const source = (!choice.isGrey && picture.colour) || picture.photo;
  const fields = {
    kind: KIND,
    y: source.reference,
    A: undefined,
    channel_axis: isColour(source.shape) ? 2 : undefined,
  };
  if (choice.task === "inpaint") fields.y = await withHoles(source, holeChoices(picture)[choice.holes]);
  if (choice.task === "deblur") {
    const file = picture.kernels[choice.blur];
    const kernel = await (file ? kernelFrom(file) : stored(gaussian(Number(choice.width))));
    fields.A = { operator: "convolution", shape: source.shape, kernel, mode: "reflect" };
  }
  return fields;
}

const stored = async (array) => ({ id: (await upload(npyFile("made.npy", array))).id });

function normalised({ shape, data }) {
  const sum = data.reduce((sum, value) => sum + value, 0);
  if (!(sum > 0)) throw new RangeError("The kernel is black or has missing pixels. Draw the blur in white on black.");
  return new Tensor(
    shape,
    data.map((value) => value / sum),
  );
}

function gaussian(deviation) {
  if (!(deviation >= 0.1 && deviation <= 30)) throw new RangeError("The width must be a number from 0.1 to 30.");
  const radius = Math.ceil(4 * deviation);
  const bell = (i) => Math.exp(-(((i - radius) / deviation) ** 2) / 2);
  return normalised(Tensor.from([2 * radius + 1, 2 * radius + 1], (i, j) => bell(i) * bell(j)));
}

/** A picture's levels are scaled to sum to 1, and other numbers are meant as they are. A vector blurs along the rows. */
async function kernelFrom({ reference, shape, range }) {
  if (range) return stored(normalised(await tensor(reference)));
  return shape.length === 1 ? stored(new Tensor([1, shape[0]], (await tensor(reference)).data)) : reference;
}

async function withHoles(photo, { source, level, isEqual }) {
  if (!source) return photo.reference;
  const [pixels, marks] = await Promise.all([tensor(photo.reference), tensor(source.reference)]);
  // Entries lie by columns, so each channel repeats the whole pattern.
  const count = size(plane(photo));
  const channels = isColour(marks.shape) ? [0, count, 2 * count] : [0];
  const holes = new Uint8Array(count).map((_, p) => channels.every((k) => marks.data[p + k] === level) === isEqual);
  if (!holes.includes(0)) throw new RangeError("That is the whole picture, so nothing is left to fill it in from.");
  if (!holes.includes(1))
    throw new RangeError("There are no such pixels. Drop a mask of the same size, white on black.");
  const y = await stored(
    new Tensor(
      pixels.shape,
      pixels.data.map((value, p) => (holes[p % count] ? NaN : value)),
    ),
  );
  addNotes(y.id, { range: photo.range, file: `${photo.file}, with holes` });
  return y;
}
