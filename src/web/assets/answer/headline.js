// The few figures by which to judge a model.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { largestSize } from "../lib/tensor.js";
import { measureOf } from "../pictures/validation.js";

const entry = (name, value, note) => h("div", h("dt", name), h("dd", value, note && h("small", note)));

export function headline(job, { error, spread, path, chosen }) {
  const { summary, outputs } = job.result;
  const isValidated = error && summary.index_best !== undefined;
  const outcome = job.problem.y?.columns?.[0];
  if (!isValidated && !chosen) return null;
  return [
    typeof outcome === "string" && entry("Predicts", outcome),
    isValidated && heldOut(job.problem, summary.index_best, error, spread, path),
    chosen && entry("Variables chosen", `${number(chosen.count)} of ${number(chosen.total)}`),
    outputs.s && entry("Rank", number(summary.rank ?? outputs.s.shape[0])),
    summary.rows_used !== undefined && entry("Rows used", number(summary.rows_used)),
    isValidated && entry("Chosen λ", number(summary.lambda_best)),
  ];
}

function heldOut(problem, best, error, spread, path) {
  const { name, isSquared, isShare } = measureOf(problem);
  // The root is in the units of the outcome.
  const show = (value) => (isShare ? `${number(100 * value, 3)}%` : number(isSquared ? Math.sqrt(value) : value, 3));
  // At `lambda_max`, rounding may leave a trace of the first variable.
  const first = path?.data.subarray(0, path.data.length / path.shape.at(-1));
  const startsEmpty = first && largestSize(first) <= 1e-9 * largestSize(path.data);
  const notes = [
    isSquared && `root mean square${problem.Y && problem.standardize ? ", in scaled units" : ""}`,
    !isSquared && `± ${show(spread.at(best))}`,
    startsEmpty && `${show(error.at(0))} with no variable`,
  ];
  return entry(`Held-out ${isSquared ? "error" : name}`, show(error.at(best)), notes.filter(Boolean).join("; "));
}
