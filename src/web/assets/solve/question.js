// The one question that a table needs: which column to predict. It shows what the form holds, and changes it.

import { fill, h, newId, notice, select } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { profileOf } from "./outcome.js";
import { selected } from "./sources.js";

const MOST_NAMED_CLASSES = 5;

const nameOf = (column) => (typeof column === "number" ? `column ${column}` : column);

/** `{element, show(problem)}`. */
export function question(source, onChoose) {
  const options = [["", "As in the settings"], ...source.columns.map((column, j) => [j, nameOf(column)])];
  const about = h("div.stack", { id: newId(), "aria-live": "polite" });
  const control = select(options, "", {
    id: newId(),
    "aria-describedby": about.id,
    oninput: () => onChoose(source.columns[control.value]),
  });
  control.options[0].hidden = true;

  function show(problem) {
    const [outcome, predictors] = [selected(source, problem.y), selected(source, problem.A)];
    const isAnswered = predictors && outcome?.length === (problem.family === "cox" ? 2 : 1);
    control.value = isAnswered ? source.columns.indexOf(outcome[0]) : "";
    if (!isAnswered) return fill(about);
    const profile = profileOf(source, outcome[0]);
    const words = [target(problem, profile, outcome), " ", plan(problem, predictors.length)];
    fill(about, h("p", words), doubt(profile, problem));
  }
  const title = h("h2", h("span.step", 2), h("label", { for: control.id }, "Which column do you want to predict?"));
  return { element: h("section.card.question", title, h("div.reply", control, about)), show };
}

function target({ family = "gaussian" }, { values }, [, event]) {
  const named = values.length > 0 && values.length <= MOST_NAMED_CLASSES;
  const classes = named ? ` (${values.toSorted().join(", ")})` : "";
  const words = {
    gaussian: "A number: linear regression.",
    binomial: `Two classes${classes}: logistic regression.`,
    multinomial: `${values.length > 1 ? `${number(values.length)} classes` : "Classes"}${classes}: multinomial regression.`,
    cox: `A time, with ${nameOf(event)} as its event: Cox regression.`,
  };
  return h("strong", words[family] ?? `The family is ${family}.`);
}

function plan({ kind, folds, missing }, count) {
  const columns = `${number(count)} ${count === 1 ? "column" : "columns"}`;
  const validation = folds ? `, by ${typeof folds === "number" ? `${folds}-fold ` : ""}cross-validation` : "";
  const method = kind.startsWith("lasso") ? `The lasso chooses among ${columns}` : `It is fitted on ${columns}`;
  return `${method}${validation}.${missing === "mean" ? " Missing cells are filled with their column's mean." : ""}`;
}

function doubt({ type, values }, { family }) {
  if (type === "mixed") return notice("warning", "This column has words among its numbers. Mend them in the file.");
  if (family !== "multinomial" || type === "number" || type === "category") return null;
  return notice(
    "warning",
    `Each of its ${number(values.length)} different values would be a class. Is it the right column?`,
  );
}
