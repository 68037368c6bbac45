// The words and figures of a result, and its downloads.

import { download, downloadDocument } from "../api/client.js";
import { actionButton, card, errorSlot, h, notice } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { isImageShape } from "../lib/tensor.js";
import { isLikeInput, rangeOf } from "../pictures/levels.js";
import { figuresOf, methodOf, outputsOf } from "./state.js";

const BEST_POINT = "The outputs are the best point reached.";
const STATUSES = {
  iteration_limit: `The solver reached its limit of iterations before the tolerance. ${BEST_POINT}`,
  time_limit: `The solver reached its time limit before the tolerance. ${BEST_POINT}`,
  stalled: `The method stopped making progress before the tolerance. ${BEST_POINT}`,
  cancelled: `The job was cancelled. ${BEST_POINT}`,
  infeasible: "No point satisfies the constraints.",
  unbounded: "The objective has no lower bound.",
};

const MOST_NAMES = 8;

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
  ];
}

export const warnings = ({ result }) => result?.warnings.map((warning) => notice("warning", warning));

export function summary({ result }) {
  const { dual_objective, gap, infeasibility } = result;
  const certificate = Object.entries({ dual_objective, gap, infeasibility }).filter(([, value]) => value !== null);
  const { columns = {}, ...figures } = result.summary;
  const lists = Object.entries(columns).filter(([, names]) => names.length);
  const entries = [...Object.entries(figures), ...lists.map(([name, names]) => [name, listed(names)]), ...certificate];
  return card(
    "Summary",
    h(
      "dl.summary",
      entries.map(([name, value]) => entry(format.words(name), brief(value))),
    ),
  );
}

function listed(names) {
  const rest = names.length - MOST_NAMES;
  return names.slice(0, MOST_NAMES).join(", ") + (rest > 0 ? ` and ${format.number(rest)} more` : "");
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
  if (dtype === "text") return ["csv", "parquet", "json", "npy"];
  const pictures = isImageShape(shape) ? ["png"] : [];
  if (shape.length > 2) return ["npy", "mat", "json", ...pictures];
  if (sparse) return ["npz", "mtx", "mat", "json"];
  return ["csv", ...(dtype === "float64" ? ["parquet"] : []), "npy", "mat", "json", ...pictures];
}

export function downloads(job) {
  const errors = errorSlot();
  const row = (name, about, path, formats, save = download) => {
    const button = (type) => actionButton("button.small", type, () => save(path, type, name), errors.report);
    const buttons = h("div.row", { role: "group", "aria-label": `Download ${name}` }, formats.map(button));
    return h("li", h("span", h("code", name), h("small", about)), buttons);
  };
  const saveOutput = async (path, type, name) => {
    const isScaled = type === "png" && isLikeInput(name, job);
    return download(path, type, name, isScaled ? await rangeOf(job) : undefined);
  };
  const outputs = outputsOf(job).map(([name, output]) => {
    const path = `v1/jobs/${job.id}/outputs/${name}`;
    if (name === "model") return row(name, "to predict with later", path, ["json"], downloadDocument);
    return row(name, format.shape(output.shape), path, formatsOf(output), saveOutput);
  });
  const history = row("iterations", "the history", `v1/jobs/${job.id}/iterations`, ["csv", "json"]);
  return card("Downloads", h("ul.downloads", outputs, history), errors.element);
}
