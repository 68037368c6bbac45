// The first rows of a table, under the names of its columns.

import { h, table, unseen } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { isMissing } from "./profile.js";

export const MOST_COLUMNS = 100;

/** `columns` are `{name, notes, isText, isMarked, cell(i)}`, and `labels` name the rows. */
export function tableView(label, columns, count, labels) {
  const classes = ({ isText, isMarked }) => (isText ? "" : ".number") + (isMarked ? ".marked" : "");
  const shown = columns.slice(0, MOST_COLUMNS);
  const heading = (column) =>
    h(
      `th${classes(column)}`,
      { scope: "col" },
      h("span", column.name),
      column.notes?.map((note) => h("small", note)),
    );
  const more = columns.length > shown.length ? [h("th", `${number(columns.length - shown.length)} more`)] : [];
  const row = (_, i) =>
    h(
      "tr",
      labels && h("td.label", h("span", labels[i])),
      shown.map((column) => h(`td${classes(column)}`, content(column.cell(i), column.isText))),
      more.map(() => h("td", "…")),
    );
  const headings = [...(labels ? [unseen("Row")] : []), ...shown.map(heading), ...more];
  const element = table(label, headings, Array.from({ length: count }, row));
  element.classList.add("cells");
  return element;
}

function content(cell, isText) {
  if (isMissing(cell)) return h("span.missing", "missing");
  // Whole numbers are often years or codes, which take no commas.
  const isRounded = !isText && !isNaN(cell) && !/^\d+$/.test(cell);
  return h("span", isRounded ? number(Number(cell), 5).replaceAll(",", "") : cell);
}

/** Marks the columns with these indices in the view within `root`, and scrolls the first into sight. */
export function markColumns(root, indices) {
  const view = root.querySelector(".cells");
  if (!view) return;
  const first = view.querySelector(".label") ? 1 : 0;
  for (const cell of view.querySelectorAll("th, td")) {
    const j = cell.cellIndex - first;
    cell.classList.toggle("marked", j < MOST_COLUMNS && indices.includes(j));
  }
  const marked = view.querySelector(".marked");
  if (marked) view.scrollLeft = marked.offsetLeft - (view.clientWidth - marked.offsetWidth) / 2;
}
