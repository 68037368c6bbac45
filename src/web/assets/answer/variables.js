// The variables that a fit has kept, by name, with their coefficients.

import { fill, h, table } from "../lib/dom.js";
import { number } from "../lib/format.js";

const [FIRST_SHOWN, MOST_SHOWN] = [15, 1000];

/** `{content, count, total}`. `path` is the output `x` of a path, if there is one. */
export function variablesCard({ problem, result }, coefficients, path) {
  const { labels, column_labels = ["coefficient"] } = result.outputs.coefficients;
  const total = result.outputs.x.shape[0];
  const first = coefficients.shape[0] - total;
  const valuesOf = (i) => column_labels.map((_, k) => coefficients.at(i, k));
  const chosen = [...Array(total).keys()].filter((j) => valuesOf(first + j).some(Boolean));
  // Coefficients are in the units of their columns, so their sizes do not rank them.
  if (path) {
    const entries = new Map(chosen.map((j) => [j, entryOf(path, j)]));
    chosen.sort((j, k) => entries.get(j) - entries.get(k));
  }

  const cell = (value) => h(value ? "td.number" : "td.number.zero", number(value));
  const row = (i, name) => h("tr", h("th", { scope: "row" }, name), valuesOf(i).map(cell));
  const body = h("tbody");
  const show = (count) => {
    const rows = chosen.slice(0, count).map((j) => row(first + j, labels?.[first + j] ?? `x[${j}]`));
    fill(body, rows, first > 0 && row(0, h("span.intercept", "intercept")));
  };
  let isOpen = false;
  const all = chosen.length > MOST_SHOWN ? `the first ${number(MOST_SHOWN)}` : `all ${number(chosen.length)}`;
  const toggle = () => {
    isOpen = !isOpen;
    show(isOpen ? MOST_SHOWN : FIRST_SHOWN);
    more.textContent = isOpen ? "Show fewer" : `Show ${all}`;
  };
  const more = h("button.link", { type: "button", onclick: toggle }, `Show ${all}`);
  show(FIRST_SHOWN);

  const headings = ["variable", ...column_labels.map((label) => h("th.number", label))];
  const list = table("The chosen variables", headings, body);
  list.classList.add("variables");
  const later = problem.family === "binomial" ? (result.summary.classes?.[1] ?? 1) : null;
  const help = [
    path && chosen.length > 1 && "In the order in which the path takes them up. ",
    later !== null && `A positive coefficient makes “${later}” more likely. `,
    "Each is for one unit of its column.",
  ];
  const content = [
    h("h2", "Chosen variables"),
    chosen.length ? h("p.help", help) : h("p", "None: at this λ, no column helps the prediction."),
    list,
    chosen.length > FIRST_SHOWN && h("div", more),
  ];
  return { content, count: chosen.length, total };
}

/** The first point at which variable `j` is not zero, in any class. */
function entryOf({ shape, data }, j) {
  let p = j;
  while (p < data.length && data[p] === 0) p += shape[0];
  return Math.floor(p / (data.length / shape.at(-1)));
}
