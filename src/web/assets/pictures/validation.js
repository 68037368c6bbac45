// The held-out error by λ, of a path or of a completion.

import { chart } from "../lib/chart.js";
import { card } from "../lib/dom.js";

const MEASURES = {
  mse: { name: "squared error", isSquared: true },
  mae: { name: "absolute error" },
  class: { name: "misclassification", isShare: true },
  auc: { name: "AUC" },
};

/** What `cv_error` holds. */
export function measureOf({ family = "gaussian", measure }) {
  return MEASURES[measure] ?? (family === "gaussian" ? MEASURES.mse : { name: "deviance" });
}

/** `{rising, grid, across}`: the places of the λs from the least, their values, and their axis. */
export function lambdaAxis(lambdas) {
  const rising = Array.from(lambdas.keys()).sort((j, k) => lambdas[j] - lambdas[k]);
  const grid = rising.map((k) => lambdas[k]);
  // The knots of a homotopy end at 0, which has no logarithm.
  return { rising, grid, across: { label: "λ", log: grid[0] > 0, reversed: true } };
}

/** The marks of the λs that cross-validation has chosen. */
export function chosenLambdas({ problem, result: { summary } }) {
  return [
    { x: summary.lambda_best, label: problem.measure === "auc" ? "largest AUC" : "least error" },
    { x: summary.lambda_one_standard_error, label: "one standard error" },
  ].filter(({ x }) => x !== undefined);
}

/** `{element, show(marks)}`. */
export function validationCard(problem, { rising, grid, across }, error, spread) {
  const edge = { colour: "band", width: 0, unlisted: true };
  const series = [
    { label: `held-out ${measureOf(problem).name}, ± one standard error`, colour: "series-1" },
    edge,
    edge,
  ];
  const curve = chart({
    label: "The cross-validation error by λ",
    height: 280,
    x: across,
    y: {},
    series,
    band: [1, 2],
  });
  const columns = [0, 1, -1].map((side) => rising.map((k) => error.at(k) + side * spread.at(k)));
  return { element: card("Cross-validation", curve), show: (marks) => curve.show([grid, ...columns], marks) };
}

export async function validationPicture({ job, outputs, load }) {
  const wanted = [outputs.lambdas, outputs.cv_error, outputs.cv_standard_error];
  const [lambdas, error, spread] = await Promise.all(wanted.map(load));
  const { element, show } = validationCard(job.problem, lambdaAxis(lambdas.data), error, spread);
  show(chosenLambdas(job));
  return element;
}
