// One job: live while it runs, then its result.

import { answer, hasAnswer } from "../answer/index.js";
import { predictCard } from "../answer/predict.js";
import { cancel, catalogue, json, request } from "../api/client.js";
import { jobEvents } from "../api/events.js";
import { convergence } from "../job/convergence.js";
import { downloads, figures, formatsOf, remarks, summary, warnings } from "../job/result.js";
import { rivals } from "../job/rivals.js";
import { badge, hasEnded, outputsOf, record, requestOf, tagLinks, titleOf } from "../job/state.js";
import { codeBlock, documentCommand, downloadCommand, followCommand, submitCommand } from "../lib/curl.js";
import { actionButton, card, errorSlot, fill, h, notice, prose } from "../lib/dom.js";
import { time } from "../lib/format.js";
import { oncePerFrame } from "../lib/timing.js";
import { pictures } from "../pictures/index.js";

export async function jobPage({ id, signal }) {
  const [job, kinds] = await Promise.all([json(`v1/jobs/${id}`, { signal }), catalogue()]);
  const kind = kinds.find(({ kind }) => kind === job.kind);
  const errors = errorSlot();
  const [status, tiles] = [h("span", { role: "status" }), h("dl.card.figures")];
  const [results, particulars] = [h("div.stack"), h("div.stack")];
  const [connection, messages, comparison] = [h("div.slot"), h("div.stack.slot"), h("div.slot")];
  const curves = convergence(job.solver.tolerance);
  const history = [];

  const toggleComparison = () => {
    const isOpening = !comparison.firstChild;
    compareButton.ariaExpanded = String(isOpening);
    fill(comparison, isOpening && rivals(job, kind));
  };
  const compareButton = h("button", { "aria-expanded": "false", onclick: toggleComparison }, "Compare methods");
  const cancelButton = actionButton("button.danger", "Cancel", () => cancel(id), errors.report);
  const deleteButton = actionButton("button.danger", "Delete", () => remove(job), errors.report);

  function showState() {
    fill(status, badge(job));
    fill(messages, remarks(job));
    fill(tiles, figures(job));
    [cancelButton.hidden, deleteButton.hidden] = [hasEnded(job), !hasEnded(job)];
    const drawn = job.result && pictures(job, signal);
    // A model is judged by what it predicts, and any other result first by its certificate.
    if (hasAnswer(job)) fill(results, answer(job, warnings(job), signal), drawn, tiles);
    else fill(results, warnings(job), tiles, drawn, job.result?.outputs.model && predictCard(job, signal));
    fill(particulars, job.result && h("div.panels", summary(job), downloads(job)), commands(job));
  }

  const showProgress = oncePerFrame(() => {
    fill(tiles, figures(job));
    curves.show(history);
  });

  async function follow() {
    for await (const { event, data } of jobEvents(id, signal)) {
      if (event === "connected" || event === "lost") {
        fill(connection, event === "lost" && notice("warning", "The connection is lost. Trying again…"));
      } else if (event === "iteration") {
        record(history, (job.progress = data));
        showProgress();
      } else if (!hasEnded(job) && (event === "done" || !hasEnded(data))) {
        // The last change of state is passed over: `done` follows it, with the result.
        Object.assign(job, event === "done" ? data : { state: data.state });
        showState();
      }
    }
  }

  showState();
  follow().catch(errors.report);
  // The kind's formula is that of the squared error and the ℓ1 norm.
  const model = [job.problem.family, job.problem.penalty].filter(Boolean).join(", ") || kind?.formula;
  const about = [h("code", job.kind), model && h("span.formula", prose(model)), h("span", time(job.created_at))];
  const edit = h("a.button", { href: `#/?from=${id}` }, "Edit and rerun");
  return h(
    "div.stack",
    h(
      "header.heading",
      h("div", h("div.row", h("h1", titleOf(job)), status), h("p.about", about, tagLinks(job))),
      h("div.row", kind?.methods.length > 2 && compareButton, edit, cancelButton, deleteButton),
    ),
    [comparison, errors.element, connection, messages, results, curves.element, particulars],
  );
}

async function remove(job) {
  if (!confirm(`Delete “${titleOf(job)}” and its outputs?`)) return;
  await request(`v1/jobs/${job.id}`, { method: "DELETE" });
  location.hash = "#/jobs";
}

function commands(job) {
  const fetching = outputsOf(job).map(([name, output]) => {
    const path = `v1/jobs/${job.id}/outputs/${name}`;
    return name === "model" ? documentCommand(path, name) : downloadCommand(path, name, formatsOf(output)[0]);
  });
  return card(
    "The same with curl",
    codeBlock(submitCommand(requestOf(job))),
    codeBlock([followCommand(job.id), ...fetching].join("\n")),
  );
}
