// Chooses the pictures of a result by the names and shapes of its outputs, and never by its kind.

import { download, json, tensor } from "../api/client.js";
import { notesOn } from "../api/notes.js";
import { outputsOf } from "../job/state.js";
import { actionButton, card, errorSlot, fill, h, notice } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { isColour, isImageShape, sameShape, size, Tensor } from "../lib/tensor.js";
import { images } from "./images.js";
import { isLikeInput, MOST_ENTRIES, rangeOf, restoresY } from "./levels.js";
import { pathPictures } from "./path.js";
import { validationPicture } from "./validation.js";
import { singularValues, textList, titled, vectorColumns, vectorPicture } from "./vectors.js";

/** These serve to check a result, and show nothing to the eye; or the answer above has them. */
const UNDRAWN = /^(dual.*|field|slack|fold|model|coefficients)$/;

/** Each rule takes the outputs that it `needs` and `uses`; what no rule takes is drawn by its shape. */
const RULES = [
  { needs: ["signal"], draw: (result) => byShape("signal", result) },
  { needs: ["x", "lambdas"], uses: ["cv_error", "cv_standard_error", "refit"], draw: pathPictures },
  { needs: ["lambdas", "cv_error", "cv_standard_error"], draw: validationPicture },
  { needs: ["L", "S"], draw: decomposition },
  { needs: ["U", "s", "V"], uses: ["column_scales"], draw: factors },
];

export function pictures(job, signal) {
  const { outputs, summary } = job.result;
  const result = {
    job,
    outputs,
    summary,
    load: (array) => load(array, signal),
    input: (name) => input(job, name, signal),
    range: () => rangeOf(job, signal),
  };
  const left = new Set(
    outputsOf(job)
      .map(([name]) => name)
      .filter((name) => !UNDRAWN.test(name)),
  );
  const drawings = [];
  for (const { needs, uses = [], draw } of RULES) {
    if (!needs.every((name) => left.has(name))) continue;
    for (const name of [...needs, ...uses]) left.delete(name);
    drawings.push(draw(result));
  }
  drawings.push(...Array.from(left, (name) => byShape(name, result)));
  if (summary.singular_values && !outputs.s) drawings.push(singularValues(summary.singular_values));

  const element = h("div.pictures.panels.slot", h("p.empty", "Drawing the result…"));
  const excuse = (error) => h("div.wide", notice(error instanceof RangeError ? "info" : "error", error.message));
  Promise.all(drawings.map((drawing) => Promise.resolve(drawing).catch(excuse))).then((cards) => fill(element, cards));
  return element;
}

async function load(array, signal) {
  if (size(array.shape) > MOST_ENTRIES) {
    throw new RangeError(`An output of ${format.shape(array.shape)} is too large to draw here. Download it below.`);
  }
  return tensor(array, signal);
}

/** An array of the problem, if it is a whole upload that the server still has and that is small enough; else null. */
async function input(job, field, signal) {
  const { id, name, ...selectors } = job.problem[field] ?? {};
  if (!id || Object.keys(selectors).length) return null;
  try {
    const description = await json(`v1/arrays/${id}`, { signal });
    const { shape, sparse } = description.members?.find((member) => member.name === name) ?? description;
    return Object.assign(await load({ id, name, shape }, signal), { sparse });
  } catch {
    return null;
  }
}

async function decomposition({ outputs, load, input, range }) {
  const [L, S, Y] = await Promise.all([load(outputs.L), load(outputs.S), input("Y")]);
  const whole = Y ? { name: "Y", about: "the data", array: Y } : { name: "L + S", array: L.zip(S, (l, s) => l + s) };
  const parts = [
    { name: "L", about: "low rank", array: L },
    { name: "S", about: "sparse", array: S, isSigned: !isColour(S.shape), isApart: true },
  ];
  return images("Decomposition", Y || !L.isModulus ? [whole, ...parts] : parts, { range: await range() });
}

async function factors({ outputs, summary, load, input }) {
  const [[m, rank], [n]] = [outputs.U.shape, outputs.V.shape];
  const { data: s } = await load(outputs.s);
  if (m * n > 1e6 || m * n * rank > 1e8 || outputs.U.dtype !== "float64") return singularValues(s);
  const wanted = [outputs.U, outputs.V, outputs.row_offsets, outputs.column_offsets, outputs.column_scales];
  const [U, V, rows, columns, scales] = await Promise.all(wanted.map((output) => output && load(output)));
  const offset = (i, j) => (rows ? summary.mean + rows.at(i) + columns.at(j) : 0);
  const X = Tensor.from(
    [m, n],
    (i, j) => (scales?.at(j) ?? 1) * s.reduce((sum, value, k) => sum + U.at(i, k) * value * V.at(j, k), offset(i, j)),
  );

  const Y = await input("Y");
  // The zeros of a sparse Y are, nearly all, entries that were not observed.
  if (Y?.sparse) Y.data = Y.data.map((value) => value || NaN);
  const panels = [
    Y && { name: "Y", about: "observed", array: Y },
    { name: "X", about: rows ? "with its offsets" : "recovered", array: X },
  ];
  return [images("Low-rank matrix", panels.filter(Boolean)), singularValues(s)];
}

async function byShape(name, result) {
  const { job, outputs, summary, load, input } = result;
  const output = outputs[name];
  if (!size(output.shape)) return null;
  if (output.dtype === "text") return output.values && card(titled(name), textList(output.values.flat(2)));
  const array = await load(output);
  const { A, y } = job.problem;
  const isAnswer = name === (outputs.signal ? "signal" : "x");
  if (name === "x" && !isAnswer) return coefficients(array, output);
  const given = isAnswer && restoresY(job.problem) ? await input("y") : null;
  const data = given && given.data.length === array.data.length ? given : null;

  if (array.shape.length === 3 || (array.shape.length === 2 && !output.labels && isImage(array.shape, job))) {
    return isAnswer ? recovered(name, array, data, result) : images(titled(name), [{ name, array }]);
  }
  if (array.shape[1] > 1) return vectorColumns(name, array, { column_labels: summary.classes, ...output });
  // An operator on images takes them as vectors, by rows.
  if (A?.operator && A.shape?.length >= 2 && size(A.shape) === array.data.length) {
    const image = array.folded(A.shape);
    return isAnswer ? recovered(name, image, data, result) : images(titled(name), [{ name, array: image }]);
  }
  const { planted } = isAnswer ? notesOn(y?.id) : {};
  const truth = planted && (await load({ id: planted, shape: output.shape }).catch(() => null));
  const beside = truth ? { label: "planted", values: truth.data } : data && { label: "y", values: data.data };
  return vectorPicture(name, array, output.labels, beside);
}

/** Beside a `signal`, x is in the basis, and no image whatever A's shape. */
function coefficients(array, output) {
  return array.shape[1] > 1 ? vectorColumns("x", array, output) : vectorPicture("x", array, output.labels);
}

/** Beside an A, a matrix is one answer for each column of y, unless the problem says that it has this shape. */
function isImage(shape, { problem: { A, basis, shape: stated }, result }) {
  return !A || Boolean(stated) || sameShape((basis ?? A).shape, shape) || Boolean(result.outputs.field);
}

/** The answer as an image, beside what it came from. `data` is y, if that is the same image before. */
async function recovered(name, array, data, { job, outputs, load, input, range: loadRange }) {
  const { A, y } = job.problem;
  const { planted, zeroFilled } = notesOn(y?.id);
  const known = async (id) => id && load({ id, shape: array.shape }).catch(() => null);
  const [truth, naive, range, projections] = await Promise.all([
    known(planted),
    known(zeroFilled),
    isLikeInput(name, job) ? loadRange() : undefined,
    A?.operator === "radon" && input("y"),
  ]);
  const folded = data?.shape.length === 1 ? data.folded(array.shape) : data;
  const before = sameShape(folded?.shape, array.shape) && folded;
  const showsRemoved = before && !range && !array.isModulus && !isColour(array.shape);
  const panels = [
    before && { name: "y", about: "before", array: before, isNoisy: true },
    naive && { name: "Aᴴy", about: "before, zero-filled", array: naive, isNoisy: true },
    projections?.shape?.length === 2 && { name: "y", about: "the projections", array: projections, isApart: true },
    { name, about: before || naive ? "after" : "recovered", array },
    showsRemoved && {
      name: `y − ${name}`,
      about: "removed",
      array: before.zip(array, (y, x) => y - x),
      isSigned: true,
    },
    truth && { name: "phantom", about: "the truth", array: truth },
  ].filter(Boolean);

  const errors = errorSlot();
  const save = () => download(`v1/jobs/${job.id}/outputs/${name}`, "png", name, range);
  const action = isImageShape(outputs[name].shape) && [
    errors.element,
    actionButton("button.small", "Download PNG", save, errors.report),
  ];
  return images(before || naive ? "Before and after" : titled(name), panels, { range, action });
}
