// The words and figures of a result, and its downloads.

import { download } from "../api/client.js";
import { actionButton, card, errorSlot, h, notice } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { figuresOf, methodOf } from "./state.js";

const BEST_POINT = "The outputs are the best point reached.";
const STATUSES = {
  iteration_limit: `The solver reached its limit of iterations before the tolerance. ${BEST_POINT}`,
  time_limit: `The solver reached its time limit before the tolerance. ${BEST_POINT}`,
  stalled: `The method stopped making progress before the tolerance. ${BEST_POINT}`,
  cancelled: `The job was cancelled. ${BEST_POINT}`,
  infeasible: "No point satisfies the constraints.",
  unbounded: "The objective has no lower bound.",
};

const entry = (name, value) => h("div", h("dt", name), h("dd", value));

export function figures(job) {
  const { relative_gap, objective, iterations, solve_seconds } = figuresOf(job);
  return [
    entry("Relative gap", format.number(relative_gap, 2)),
    entry("Objective", format.number(objective, 7)),
    entry("Iterations", format.number(iterations)),
    entry("Solve time", format.seconds(solve_seconds)),
    entry("Method", methodOf(job)),
  ];
}

export function remarks({ state, error, result }) {
  return [
    state === "queued" && notice("info", "The job is waiting for a worker."),
    state === "cancelled" && !result && notice("info", "The job was cancelled before it started."),
    error && notice("error", error.detail),
    STATUSES[result?.status] && notice("warning", STATUSES[result.status]),
    result?.warnings.map((warning) => notice("warning", warning)),
  ];
}

export function summary({ result }) {
  const { dual_objective, gap, infeasibility } = result;
  const certificate = Object.entries({ dual_objective, gap, infeasibility }).filter(([, value]) => value !== null);
  const entries = [...Object.entries(result.summary), ...certificate];
  return card(
    "Summary",
    h(
      "dl.summary",
      entries.map(([name, value]) => entry(format.words(name), brief(value))),
    ),
  );
}

function brief(value) {
  if (typeof value === "number" || value === null) return format.number(value, 6);
  if (typeof value.im === "number")
    return `${brief(value.re)} ${value.im < 0 ? "−" : "+"} ${brief(Math.abs(value.im))}i`;
  if (!Array.isArray(value)) return typeof value === "object" ? JSON.stringify(value) : String(value);
  if (value.length <= 4) return value.map(brief).join(";  ");
  return `${brief(value[0])} … ${brief(value.at(-1))} (${format.number(value.length)} values)`;
}

/** The formats that can hold an output. */
export function formatsOf({ shape, dtype, sparse }) {
  if (dtype === "text") return ["csv", "json", "npy"];
  if (shape.length > 2) return ["npy", "mat", "json"];
  if (sparse) return ["npz", "mtx", "mat", "json"];
  const isImage = shape.length === 2 && Math.min(...shape) >= 16 && dtype === "float64";
  return ["csv", "npy", "mat", "json", ...(isImage ? ["png"] : [])];
}

export function downloads(job) {
  const errors = errorSlot();
  const row = (name, about, path, formats) => {
    const button = (type) => actionButton("button.small", type, () => download(path, type, name), errors.report);
    const buttons = h("div.row", { role: "group", "aria-label": `Download ${name}` }, formats.map(button));
    return h("li", h("span", h("code", name), h("small", about)), buttons);
  };
  const outputs = Object.entries(job.result.outputs).map(([name, output]) =>
    row(name, format.shape(output.shape), `v1/jobs/${job.id}/outputs/${name}`, formatsOf(output)),
  );
  const history = row("iterations", "the history", `v1/jobs/${job.id}/iterations`, ["csv", "json"]);
  return card("Downloads", h("ul.downloads", outputs, history), errors.element);
}
