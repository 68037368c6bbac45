// A regularisation path, its cross-validation curve, and the coefficients at any point of it.

import { chart, seriesColour } from "../lib/chart.js";
import { fill, h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { largestSize, Tensor } from "../lib/tensor.js";
import { slider } from "./slider.js";
import { chosenLambdas, lambdaAxis, validationCard } from "./validation.js";
import { bars } from "./vectors.js";

const [MOST_NAMED, MOST_CURVES] = [10, 100];

export async function pathPictures({ job, outputs, summary, load }) {
  const wanted = [outputs.x, outputs.lambdas, outputs.cv_error, outputs.cv_standard_error];
  const [whole, { data: lambdas }, error, spread] = await Promise.all(wanted.map((output) => output && load(output)));
  const { x, labels } = byPoint(whole, outputs.x.labels, summary.classes);
  const axis = lambdaAxis(lambdas);
  const { rising, grid, across } = axis;
  const along = (value) => rising.map(value);

  const paths = Array.from({ length: x.shape[0] }, (_, i) => ({ i, values: along((k) => x.at(i, k)) }))
    .map((path) => ({ ...path, size: largestSize(path.values) }))
    .filter(({ size }, i) => size > 0 || i === 0)
    .sort((a, b) => b.size - a.size);
  const drawn = paths.slice(0, MOST_CURVES).map(({ i, values }, rank) => {
    const look = rank < MOST_NAMED ? { colour: seriesColour(rank) } : { colour: "faint", width: 1, unlisted: true };
    return { label: labels?.[i] ?? `x[${i}]`, values, ...look };
  });
  const path = chart({ label: "The coefficients by λ", height: 280, x: across, y: { zero: true }, series: drawn });
  const curve = error && validationCard(job.problem, axis, error, spread);

  const choices = chosenLambdas(job);
  const coefficients = h("div.stack");
  const falling = rising.toReversed();
  const show = (position) => {
    const k = falling[position];
    const marks = [...choices, { x: lambdas[k], colour: "ink" }];
    path.show([grid, ...drawn.map(({ values }) => values)], marks);
    curve?.show(marks);
    const [table, caption] = bars(x.column(k), labels);
    if (summary.intercept) caption.append(interceptText(summary.intercept[k], summary.classes));
    fill(coefficients, table, caption);
    return number(lambdas[k]);
  };
  const start = falling.indexOf(summary.index_best ?? falling[Math.floor(falling.length / 2)]);
  const control = slider("λ", lambdas.length, start, show).element;

  const rest =
    paths.length > MOST_CURVES && h("p.help", `The ${MOST_CURVES} largest of ${number(paths.length)} curves.`);
  return [
    h(curve ? "section.card" : "section.card.wide", h("h2", "Path"), path, rest),
    curve?.element,
    h("section.card.wide", h("h2", "Coefficients along the path"), control, coefficients),
  ];
}

/** A matrix with a column for each λ. The coefficients of several classes stand one class after another. */
function byPoint(x, labels, classes) {
  if (x.shape.length < 3) return { x, labels };
  const names = Array.from({ length: x.shape[0] }, (_, i) => labels?.[i] ?? `x[${i}]`);
  return {
    x: new Tensor([x.shape[0] * x.shape[1], x.shape[2]], x.data),
    labels: classes.flatMap((label) => names.map((name) => `${name} (${label})`)),
  };
}

function interceptText(intercept, classes) {
  if (!Array.isArray(intercept)) return ` The intercept is ${number(intercept, 6)}.`;
  return ` The intercepts are ${intercept.map((value, k) => `${number(value, 6)} (${classes[k]})`).join(", ")}.`;
}
