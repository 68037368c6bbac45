// The regression that follows from a table and the column to predict.

import { isMissing, profile } from "../table/profile.js";
import { selected } from "./sources.js";

const TARGET = /^(y|target|label|response|outcome|class)$/i;
const CLASS = /^(label|class)$/i;
const [TIME, EVENT] = [/^(time|duration)$/i, /^(event|status)$/i];
const MOST_NUMBERED_CLASSES = 20;

/** Without the table's rows, only whether the column is text is known. */
export function profileOf(source, column) {
  if (!source.rows) return { type: source.isText(column) ? "category" : "number", values: [] };
  return profile(source.rows, source.columns.indexOf(column), source.isText(column));
}

function eventOf(source) {
  const isEvent = (column) => profileOf(source, column).values.every((value) => value === 0 || value === 1);
  return source.columns.find((column) => EVENT.test(column) && !source.isText(column) && isEvent(column));
}

/** The column that is named like a target, or a time that has an event, or else the last that can be predicted. */
export function likelyOutcome(source) {
  const { columns } = source;
  const canBe = (column) => ["number", "category"].includes(profileOf(source, column).type);
  const time = eventOf(source) && columns.find((column) => TIME.test(column) && !source.isText(column));
  return columns.find((column) => TARGET.test(column)) ?? time ?? columns.findLast(canBe) ?? columns.at(-1);
}

/** Undefined is the default, `gaussian`. Numbers with a stray word get it too, so that the server says where that is. */
export function familyOf(source, column) {
  const { type, values } = profileOf(source, column);
  if (values.length === 2) return "binomial";
  if (type !== "number") return type === "mixed" ? undefined : "multinomial";
  const isNumbered = values.length > 2 && values.length <= MOST_NUMBERED_CLASSES && values.every(Number.isInteger);
  return isNumbered && CLASS.test(column) ? "multinomial" : undefined;
}

/** A cross-validated path, and the guess for a table that has just been dropped. */
export function firstRegression(source) {
  const folds = Math.max(2, Math.min(10, Math.floor(source.shape[0] / 2)));
  const problem = { kind: "lasso_path", folds, intercept: true, standardize: true };
  const guess = withOutcome(problem, source, likelyOutcome(source));
  return { ...guess, missing: missingRule(source, selected(source, guess.A)) };
}

/** `problem` with another outcome. The old one becomes a predictor, and columns that the user left out stay out. */
export function withOutcome(problem, source, column) {
  const event = TIME.test(column) && !source.isText(column) ? eventOf(source) : undefined;
  const columns = event ? [column, event] : [column];
  const family = event ? "cox" : familyOf(source, column);

  const predictors = selected(source, problem.A);
  const used = new Set(predictors ? [...predictors, ...(selected(source, problem.y) ?? [])] : source.columns);
  const except = source.columns.filter((other) => columns.includes(other) || !used.has(other));
  const changed = { ...problem, A: { ...source.reference, except }, y: { ...source.reference, columns }, family };
  if (family === problem.family) return changed;
  const intercept = family !== "cox" && (problem.intercept || problem.family === "cox");
  return { ...changed, intercept, measure: undefined, ties: undefined, delta: undefined, quantile: undefined };
}

/** Leaving out each row with a gap is the server's default for named columns, but may leave little of a wide table. */
function missingRule({ rows = [], columns, hasNames }, predictors) {
  const isUsed = new Set(predictors);
  const gaps = rows.filter((cells) => cells.some((cell, j) => isMissing(cell) && isUsed.has(columns[j]))).length;
  if (gaps > rows.length / 4) return "mean";
  return hasNames ? undefined : "drop";
}
