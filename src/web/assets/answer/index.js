// What a fitted model comes to, before anything else: how well it predicts, its variables, and new rows.

import { tensor } from "../api/client.js";
import { fill, h, notice } from "../lib/dom.js";
import { size } from "../lib/tensor.js";
import { headline } from "./headline.js";
import { predictCard } from "./predict.js";
import { variablesCard } from "./variables.js";

/** A larger path is not worth the wait for the order of its variables. */
const MOST_ENTRIES = 4e6;

/** A single fit of a bare matrix has a model too, but its answer is the picture of `x`. */
export function hasAnswer({ problem, result }) {
  const { coefficients, cv_error, model } = result?.outputs ?? {};
  return Boolean(coefficients || cv_error || (model && problem.Y));
}

/** `warnings` go between the figures and the rest. */
export function answer(job, warnings, signal) {
  const { outputs } = job.result;
  const [figures, variables] = [h("dl.card.headline.slot"), h("section.card.slot")];
  const load = (output) => output && tensor(output, signal);
  async function show() {
    const x = outputs.coefficients && outputs.lambdas && size(outputs.x.shape) <= MOST_ENTRIES ? outputs.x : null;
    const wanted = [outputs.coefficients, x, outputs.cv_error, outputs.cv_standard_error];
    const [coefficients, path, error, spread] = await Promise.all(wanted.map(load));
    const chosen = coefficients && variablesCard(job, coefficients, path);
    fill(figures, headline(job, { error, spread, path, chosen }));
    fill(variables, chosen?.content);
  }
  const element = h(
    "div.answer.stack",
    { "aria-busy": "true" },
    figures,
    warnings,
    h("div.panels", variables, outputs.model && predictCard(job, signal)),
  );
  show()
    .catch((error) => fill(variables, notice("error", error.message)))
    .finally(() => (element.ariaBusy = null));
  return element;
}
