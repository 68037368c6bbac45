// First guesses at the problem, from the names and shapes of the user's files.

import { withColumns } from "./sources.js";

const IMAGE_FORMATS = ["png", "jpeg", "pgm"];
const OTHER_NAMES = { A: ["X", "Phi", "D"], y: ["b", "Y"] };
const TARGET = /^(y|target|label|response|outcome|class)$/i;
const SURVIVAL = [/^(time|duration)$/i, /^(event|status)$/i];

const isVector = ({ shape }) => shape.length === 1 || (shape.length === 2 && shape.includes(1));

/** Two ids and a value, and perhaps a time. Ids that are numbers show only by MovieLens's separator. */
function isRatings({ columns, separator, isText }) {
  if (columns.length < 3 || columns.length > 4 || isText(columns[2])) return false;
  return separator === "::" || (isText(columns[0]) && isText(columns[1]));
}

/** `{problem, tolerance}`: a kind for these sources, with first values for its numbers. */
export function suggestProblem(sources, kinds) {
  const isOffered = ({ problem }) => kinds.some(({ kind }) => kind === problem.kind);
  return (sources.length > 0 && [...candidates(sources)].find(isOffered)) || { problem: {} };
}

function* candidates(sources) {
  const [first] = sources;
  if (sources.some(({ title }) => title === "cones")) yield { problem: { kind: "conic" } };
  if (sources.length === 1) yield* candidatesForOne(first);
  yield { problem: { kind: "lasso", lambda_ratio: 0.1, intercept: first.hasNames, standardize: first.hasNames } };
}

function* candidatesForOne(source) {
  // The eye sees no more than this, and the last digits of pictures come slowly.
  const tolerance = 1e-4;
  if (source.shape.length === 3) yield { problem: { kind: "robust_pca" }, tolerance };
  if (IMAGE_FORMATS.includes(source.format)) yield { problem: { kind: "total_variation", lambda: 20 }, tolerance };
  if (isVector(source)) yield { problem: { kind: "total_variation" } };
  yield* familyCandidates(source);
  if (isRatings(source)) {
    const Y = { ...source.reference, triplets: source.columns.slice(0, 3) };
    yield { problem: { kind: "matrix_completion", Y, lambda_ratio: 0.5, center: true } };
  }
  if (source.hasMissing && !source.hasNames) yield { problem: { kind: "matrix_completion", lambda_ratio: 0.1 } };
}

/** A table whose target is text, or else is a time with an event. */
function* familyCandidates(source) {
  const lasso = (columns, fields) => {
    const others = numeric(source).filter((column) => !columns.includes(column));
    const arrays = { A: withColumns(source, others), y: { ...source.reference, columns } };
    return { problem: { kind: "lasso", ...arrays, lambda_ratio: 0.1, standardize: true, ...fields } };
  };
  if (numeric(source).some((column) => TARGET.test(column)) || isRatings(source)) return;
  const labels = source.columns.find((column) => TARGET.test(column));
  if (labels) yield lasso([labels], { family: "multinomial", intercept: true });
  const survival = SURVIVAL.map((name) => numeric(source).find((column) => name.test(column)));
  if (survival.every(Boolean)) yield lasso(survival, { family: "cox" });
}

/** References for the arrays that `kind` requires. */
export function suggestArrays(kind, sources) {
  if (!sources.length) return {};
  const isNamed = (name) => sources.some(({ title }) => title === name);
  const takesFile = ({ name, type }) =>
    type === "array" || type === "operator" || (type === "structure" && isNamed(name));
  const required = kind.fields.filter((field) => field.required && takesFile(field));
  const names = required.map(({ name }) => name);
  const hasOwnY = sources.length > 1 && sources.some((source) => isVector(source) || !source.hasNames);
  if (names.includes("A") && names.includes("y") && !hasOwnY) return splitTable(sources[0]);

  const unused = new Set(sources);
  const suggested = {};
  const assign = (suits) => {
    for (const name of names.filter((name) => !suggested[name])) {
      const source = [...unused].find((source) => suits(source, name));
      if (unused.delete(source)) suggested[name] = withColumns(source, numeric(source));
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

/** The column that is named like a target, or else the last, against all the others. */
function splitTable(source) {
  const columns = numeric(source);
  if (columns.length < 2) return { y: withColumns(source, columns) };
  const target = columns.find((column) => TARGET.test(column)) ?? columns.at(-1);
  const others = columns.filter((column) => column !== target);
  return { A: withColumns(source, others), y: withColumns(source, [target]) };
}
