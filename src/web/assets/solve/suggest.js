// First guesses at the problem, from the names and shapes of the user's files.

import { firstRegression, likelyOutcome } from "./outcome.js";
import { KIND, pictureAmong, TOLERANCE } from "./restoration.js";
import { withColumns } from "./sources.js";

const OTHER_NAMES = { A: ["X", "Phi", "D"], y: ["b", "Y"] };

const isVector = ({ shape }) => shape.length === 1 || (shape.length === 2 && shape.includes(1));

/** Two ids and a value, and perhaps a time. Ids that are numbers show only by MovieLens's separator, or their names. */
function isRatings({ columns, separator, isText, rows = [] }) {
  if (columns.length < 3 || columns.length > 4 || isText(columns[2])) return false;
  if (separator === "::" || (/^user/i.test(columns[0]) && /^(item|movie|film|product)/i.test(columns[1]))) return true;
  // Two categories of an ordinary table meet again and again.
  const pairs = new Set(rows.map((cells) => JSON.stringify(cells.slice(0, 2))));
  return isText(columns[0]) && isText(columns[1]) && pairs.size >= 0.9 * rows.length;
}

const hasOwnY = (sources) => sources.length > 1 && sources.some((source) => isVector(source) || !source.hasNames);

/** Numbers with gaps and no names are taken as a matrix to complete. */
const isIncomplete = (source) => source.hasMissing && !source.hasNames && !source.columns.some(source.isText);

/** The source that is a table with its outcome among its columns, if the first is. */
export function tableAmong(sources) {
  const [first] = sources;
  if (!first || hasOwnY(sources) || isVector(first) || isRatings(first) || isIncomplete(first)) return undefined;
  return first.shape.length === 2 && (first.hasNames || first.rows) ? first : undefined;
}

/** `{problem, tolerance}`: a kind for these sources, with first values for its numbers. */
export function suggestProblem(sources, kinds) {
  const isOffered = ({ problem }) => kinds.some(({ kind }) => kind === problem.kind);
  return (sources.length > 0 && [...candidates(sources)].find(isOffered)) || { problem: {} };
}

function* candidates(sources) {
  const [first] = sources;
  if (pictureAmong(sources)) yield { problem: { kind: KIND }, tolerance: TOLERANCE };
  if (sources.some(({ title }) => title === "cones")) yield { problem: { kind: "conic" } };
  if (tableAmong(sources)) yield { problem: firstRegression(first) };
  if (sources.length === 1) yield* candidatesForOne(first);
  yield { problem: { kind: "lasso", lambda_ratio: 0.1, intercept: first.hasNames, standardize: first.hasNames } };
}

function* candidatesForOne(source) {
  // The last digits of a video come slowly, and do not show.
  if (source.shape.length === 3) yield { problem: { kind: "robust_pca" }, tolerance: 1e-4 };
  if (isVector(source)) yield { problem: { kind: "total_variation" } };
  if (isRatings(source)) {
    const Y = { ...source.reference, triplets: source.columns.slice(0, 3) };
    yield { problem: { kind: "matrix_completion", Y, folds: 5, center: true } };
  }
  if (isIncomplete(source)) yield { problem: { kind: "matrix_completion", folds: 5 } };
}

/** References for the arrays that `kind` requires. */
export function suggestArrays(kind, sources) {
  if (!sources.length) return {};
  const isNamed = (name) => sources.some(({ title }) => title === name);
  const takesFile = ({ name, type }) =>
    type === "array" || type === "operator" || (type === "structure" && isNamed(name));
  const required = kind.fields.filter((field) => field.required && takesFile(field) && field.name !== "model");
  const takesText = kind.fields.some(({ name }) => name === "categorical" || name === "model");
  const names = required.map(({ name }) => name);
  if (names.includes("A") && names.includes("y") && !hasOwnY(sources)) return splitTable(sources[0], takesText);

  const unused = new Set(sources);
  const suggested = {};
  const assign = (suits) => {
    for (const name of names.filter((name) => !suggested[name])) {
      const source = [...unused].find((source) => suits(source, name));
      if (unused.delete(source)) suggested[name] = withColumns(source, takesText ? source.columns : numeric(source));
    }
  };
  assign((source, name) => source.title === name);
  assign((source, name) => OTHER_NAMES[name]?.includes(source.title));
  // By custom a matrix has a capital letter, and a vector a small one.
  assign((source, name) => isVector(source) === (name === name.toLowerCase()));
  assign(() => true);
  return suggested;
}

const numeric = (source) => source.columns.filter((column) => !source.isText(column));

/** The likely outcome against all the other columns. */
function splitTable(source, takesText) {
  const columns = takesText ? source.columns : numeric(source);
  if (columns.length < 2) return { y: withColumns(source, columns) };
  const likely = likelyOutcome(source);
  const target = columns.includes(likely) ? likely : columns.at(-1);
  const others = columns.filter((column) => column !== target);
  return { A: withColumns(source, others), y: { ...source.reference, columns: [target] } };
}
