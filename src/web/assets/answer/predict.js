// Predictions for a dropped file, each made by a job of the kind `prediction`.

import { download, json, readOptions, submit } from "../api/client.js";
import { jobEvents } from "../api/events.js";
import { actionButton, errorSlot, fill, h, notice, select } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { dropZone } from "../solve/drop-zone.js";
import { FileCard } from "../solve/file-card.js";
import { storedRows } from "../table/rows.js";
import { tableView } from "../table/view.js";

const [ROWS, CHARACTERS] = [8, 1e5];

export function predictCard(job, signal) {
  const isCompletion = Boolean(job.problem.Y);
  const [file, result, errors] = [h("div.slot"), h("div.stack.slot", { "aria-live": "polite" }), errorSlot()];
  const choices = choicesOf(job, () => run());
  let [card, latest] = [null, null];

  async function take([dropped]) {
    if (!dropped) return;
    const options = { name: dropped.name, file: dropped, readOptions: await readOptions(), isBrief: true };
    const taken = new FileCard({ ...options, onChange: () => run(), onRemove: () => place(null) });
    place(taken);
    await taken.read();
    if (card === taken) run();
  }

  function place(next) {
    card = next;
    fill(file, card?.element);
    run();
  }

  /** An answer that comes after the file or a choice has changed is dropped. */
  async function run() {
    const turn = (latest = {});
    errors.report(null);
    fill(result, card?.description && h("p.help", "Predicting…"));
    if (!card?.description) return;
    try {
      const problem = { kind: "prediction", model: { job: job.id }, ...(await inputs(job, card)), ...choices.read() };
      const ended = await finish({ name: `Predictions for ${card.name}`, problem }, signal);
      const content = turn === latest && (await predictions(job, ended, card, errors.report));
      if (turn === latest) fill(result, content);
    } catch (error) {
      if (turn !== latest) return;
      fill(result);
      // The request's fields are none that the user has seen.
      errors.report({ name: error.name, message: error.message });
    }
  }

  const words = isCompletion
    ? ["Drop a file of pairs here, or ", "choose one", "A row and a column on each line: ids, or else indices from 0"]
    : ["Drop a table here, or ", "choose one", "With the same predictors"];
  const zone = dropZone((files) => take(files).catch(errors.report), signal, { words, multiple: false });
  const title = isCompletion ? "Predict for new pairs" : "Predict for new rows";
  return h("section.card.predict", h("h2", title), file, zone, choices.element, errors.element, result);
}

function choicesOf({ problem, result: { outputs, summary } }, oninput) {
  const controls = {};
  if (["binomial", "multinomial"].includes(problem.family)) {
    const types = Object.entries({ response: "probabilities", class: "classes" });
    controls.type = ["Predict", select(types, "response", { oninput })];
  }
  if (outputs.x && outputs.lambdas) {
    const point = (_, k) => [k, `λ = ${number(outputs.lambdas.values?.[k])}`];
    const points =
      summary.index_best === undefined
        ? Array.from({ length: outputs.lambdas.shape[0] }, point)
        : Object.entries({ best: "the chosen λ", one_standard_error: "one standard error" });
    controls.at = ["At", select(points, Math.floor(points.length / 2), { oninput })];
  }
  const labels = Object.values(controls).map((parts) => h("label.inline", parts));
  const valueOf = ([name, [, { value }]]) => [name, isNaN(value) ? value : Number(value)];
  return { element: h("div.row.slot", labels), read: () => Object.fromEntries(Object.entries(controls).map(valueOf)) };
}

/** The fields that come from the new file. Pairs and offsets are looked for under the names that they were fitted by. */
async function inputs({ problem }, { description: { id, shape, columns = [], members = [] } }) {
  const whole = { id, ...(members.length > 1 && { name: members[0].name }) };
  const named = (names) => names?.every((name) => columns.includes(name)) && { ...whole, columns: names };
  if (problem.Y) {
    return { A: named(problem.Y.triplets?.slice(0, 2)) || (shape[1] > 2 ? { ...whole, columns: [0, 1] } : whole) };
  }
  // Columns with no names go by position, so a file as wide as the fitted one has its outcome in the same place.
  const { id: fittedId, columns: only, except } = problem.A;
  const fitted = !columns.length && (only || except) && (await json(`v1/arrays/${fittedId}`).catch(() => null));
  const isAsFitted = fitted && !fitted.columns && fitted.shape[1] === shape[1];
  const A = isAsFitted ? { ...whole, columns: only, except } : whole;
  return { A, offset: named(problem.offset?.columns) || undefined };
}

async function finish(request, signal) {
  const { id } = await submit(request);
  for await (const { event, data } of jobEvents(id, signal)) {
    if (event !== "done") continue;
    if (data.result?.outputs.predictions) return data;
    throw new Error(data.error?.detail ?? "The prediction was cancelled.");
  }
}

async function predictions(fitted, job, card, report) {
  const output = await json(`v1/arrays/${job.result.outputs.predictions.id}`);
  const { rows, labels } = await storedRows(output, CHARACTERS);
  const [count, total] = [Math.min(ROWS, rows.length), output.shape[0]];
  const predicted = headingsOf(fitted, job, output).map((name, j) => {
    return { name, isText: output.dtype === "text", isMarked: true, cell: (i) => rows[i][j] };
  });
  const given = card.cells?.rows.length >= count ? card.columns : [];
  const path = `v1/jobs/${job.id}/outputs/predictions`;
  return [
    job.result.warnings.map((warning) => notice("warning", warning)),
    tableView("The first predictions", [...predicted, ...given], count, labels),
    h(
      "div.row",
      actionButton("button.primary", "Download CSV", () => download(path, "csv", "predictions"), report),
      h("span.help", `${number(total)} ${total === 1 ? "prediction" : "predictions"}, in the file's order.`),
      h("a.help", { href: `#/jobs/${job.id}` }, "Other formats"),
    ),
  ];
}

function headingsOf({ problem: { family }, result: { summary } }, { problem: { type } }, { shape, columns }) {
  if (type === "class") return ["predicted class"];
  if (shape[1] > 1) return Array.from({ length: shape[1] }, (_, k) => `P(${columns?.[k] ?? k})`);
  if (family === "binomial") return [`P(${summary.classes?.[1] ?? 1})`];
  return [family === "cox" ? "relative risk" : "prediction"];
}
