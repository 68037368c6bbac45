// What a column holds, judged from its cells. It serves for captions and first guesses: the server has the last word.

import { number } from "../lib/format.js";

const MISSING = new Set(["", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "null", "NULL", "?", "."]);
const DATE = /^\d{4}[-/]\d\d[-/]\d\d/;
/** So few values are classes, however short the table. */
const FEW = 10;

export const isMissing = (cell) => MISSING.has(cell.trim());

/** `{type, values, missing}`. A column of numbers with a stray word has the type `mixed`. */
export function profile(rows, j, isText) {
  const cells = rows.map((row) => row[j].trim()).filter((cell) => !isMissing(cell));
  const values = [...new Set(isText ? cells : cells.map((cell) => (isNaN(cell) ? cell : Number(cell))))];
  return { type: isText ? typeOfText(cells, values) : "number", values, missing: rows.length - cells.length };
}

function typeOfText(cells, values) {
  if (values.length && values.every((value) => DATE.test(value))) return "date";
  if (values.length <= FEW) return "category";
  if (values.filter((value) => !isNaN(value)).length > 0.9 * values.length) return "mixed";
  return values.length > cells.length / 2 ? "text" : "category";
}

export function caption({ type, values }) {
  if (type === "category") return `${number(values.length)} ${values.length === 1 ? "level" : "levels"}`;
  return type === "mixed" ? "numbers and words" : type;
}
