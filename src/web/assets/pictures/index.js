// Chooses the pictures of a result by the names and shapes of its outputs, and never by its kind.

import { json, tensor } from "../api/client.js";
import { notesOn } from "../api/notes.js";
import { card, fill, h, notice } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { sameShape, size, Tensor } from "../lib/tensor.js";
import { images } from "./images.js";
import { pathPictures } from "./path.js";
import { singularValues, textList, titled, vectorColumns, vectorPicture } from "./vectors.js";

const MOST_ENTRIES = 16e6;

/** These serve to check a result, and show nothing to the eye. */
const UNDRAWN = /^(dual.*|field|slack|fold)$/;

/** Each rule takes the outputs that it `needs` and `uses`; what no rule takes is drawn by its shape. */
const RULES = [
  { needs: ["x", "lambdas"], uses: ["cv_error", "cv_standard_error", "refit"], draw: pathPictures },
  { needs: ["L", "S"], draw: decomposition },
  { needs: ["U", "s", "V"], draw: factors },
];

export function pictures(job, signal) {
  const { outputs, summary } = job.result;
  const result = {
    job,
    outputs,
    summary,
    load: (array) => load(array, signal),
    input: (name) => input(job, name, signal),
  };
  const left = new Set(Object.keys(outputs).filter((name) => !UNDRAWN.test(name)));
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

async function decomposition({ outputs, load, input }) {
  const [L, S, Y] = await Promise.all([load(outputs.L), load(outputs.S), input("Y")]);
  const whole = Y ? { name: "Y", about: "the data", array: Y } : { name: "L + S", array: L.zip(S, (l, s) => l + s) };
  const parts = [
    { name: "L", about: "low rank", array: L },
    { name: "S", about: "sparse", array: S, isSigned: true },
  ];
  return images("Decomposition", Y || !L.isModulus ? [whole, ...parts] : parts);
}

async function factors({ outputs, summary, load, input }) {
  const [[m, rank], [n]] = [outputs.U.shape, outputs.V.shape];
  const { data: s } = await load(outputs.s);
  if (m * n > 1e6 || m * n * rank > 1e8 || outputs.U.dtype !== "float64") return singularValues(s);
  const wanted = [outputs.U, outputs.V, outputs.row_offsets, outputs.column_offsets];
  const [U, V, rows, columns] = await Promise.all(wanted.map((output) => output && load(output)));
  const offset = (i, j) => (rows ? summary.mean + rows.at(i) + columns.at(j) : 0);
  const X = Tensor.from([m, n], (i, j) =>
    s.reduce((sum, value, k) => sum + U.at(i, k) * value * V.at(j, k), offset(i, j)),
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

async function byShape(name, { job, outputs, summary, load, input }) {
  const output = outputs[name];
  if (!size(output.shape)) return null;
  if (output.dtype === "text") return output.values && card(titled(name), textList(output.values.flat(2)));
  const array = await load(output);
  const { A, y } = job.problem;
  // With no A or a blur, x is a cleaned y.
  const given = name === "x" && (!A || A.operator === "convolution") ? await input("y") : null;
  const data = given && given.data.length === array.data.length ? given : null;

  if (array.shape.length === 3 || (array.shape.length === 2 && !output.labels && isImage(array.shape, job))) {
    return images(titled(name), imagePanels(name, array, data));
  }
  if (array.shape[1] > 1) return vectorColumns(name, array, { column_labels: summary.classes, ...output });
  // An operator on images takes them as vectors, by rows.
  if (A?.operator && A.shape?.length === 2 && size(A.shape) === array.data.length) {
    return images(titled(name), [{ name, array: Tensor.from(A.shape, (i, j) => array.data[i * A.shape[1] + j]) }]);
  }
  const { planted } = name === "x" ? notesOn(y?.id) : {};
  const truth = planted && (await load({ id: planted, shape: output.shape }).catch(() => null));
  const beside = truth ? { label: "planted", values: truth.data } : data && { label: "y", values: data.data };
  return vectorPicture(name, array, output.labels, beside);
}

/** Beside an A, a matrix is one answer for each column of y, unless the problem says that it has this shape. */
function isImage(shape, { problem: { A, shape: stated } }) {
  return !A || Boolean(stated) || sameShape(A.shape, shape);
}

function imagePanels(name, array, data) {
  if (!data || !sameShape(data.shape, array.shape)) return [{ name, array }];
  const removed = { name: `y − ${name}`, about: "removed", array: data.zip(array, (y, x) => y - x), isSigned: true };
  const panels = [
    { name: "y", about: "the data", array: data, isNoisy: true },
    { name, about: "recovered", array },
  ];
  return array.isModulus ? panels : [...panels, removed];
}
