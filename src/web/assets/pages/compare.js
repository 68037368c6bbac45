// The curves of several jobs on one chart. It polls: a browser allows only six streams to one server.

import { json } from "../api/client.js";
import { GAP_AXIS } from "../job/convergence.js";
import { hasEnded, methodOf, record, titleOf } from "../job/state.js";
import { jobTable } from "../job/table.js";
import { chart, seriesColour } from "../lib/chart.js";
import { errorSlot, fill, h, notice, select } from "../lib/dom.js";
import { poll } from "../lib/timing.js";

const COLUMNS = ["method", "state", "iterations", "time", "objective", "gap"];
const ACROSS = { iteration: "iteration", elapsed_seconds: "seconds" };
const UP = { relative_gap: "relative gap", objective: "objective", infeasibility: "infeasibility" };

export async function comparePage({ query, signal }) {
  const ids = [...new Set(query.get("jobs")?.match(/[\w-]+/g))];
  if (!ids.length) throw new Error("Tick the jobs to compare in the list.");
  const runs = ids.map((id) => ({ id, job: null, history: [], after: null }));
  await Promise.all(runs.map((run) => catchUp(run, signal)));

  const hasGaps = runs.some(({ job, history }) => !hasEnded(job) || history.some((at) => at.relative_gap !== null));
  const up = select(Object.entries(UP), hasGaps ? "relative_gap" : "objective", { onchange: draw });
  const across = select(Object.entries(ACROSS), "iteration", { onchange: draw });
  const [errors, pollErrors] = [errorSlot(), errorSlot()];
  const list = jobTable({ heading: "Colour", content: ({ id }) => swatch(ids.indexOf(id)) }, COLUMNS, errors.report);
  const place = h("div");
  let layout;

  function draw() {
    const [x, y] = [across.value, up.value];
    const isSigned = runs.some(({ history }) => history.at(-1)?.objective < 0);
    const spec = {
      label: `The ${UP[y]} of each job, by ${ACROSS[x]}`,
      height: 380,
      x: { label: ACROSS[x], log: true, whole: x === "iteration" },
      y: y === "objective" ? { log: !isSigned } : GAP_AXIS,
      series: labels(runs.map(({ job }) => job)).map((label, k) => ({ label, colour: seriesColour(k) })),
    };
    if (layout !== JSON.stringify(spec)) fill(place, chart(spec));
    layout = JSON.stringify(spec);
    const curves = runs.map(({ history }) => [x, y].map((key) => history.map((at) => at[key])));
    const tolerances = new Set(y === "objective" ? [] : runs.map(({ job }) => job.solver.tolerance));
    place.firstChild.overlay(
      curves,
      Array.from(tolerances, (y) => ({ y, label: "tolerance" })),
    );
    list.show(runs.map(({ job }) => job));
  }

  async function refresh() {
    const unfinished = runs.filter(({ job }) => !hasEnded(job));
    await Promise.all(unfinished.map((run) => catchUp(run, signal)));
    if (unfinished.length) draw();
    return !unfinished.length;
  }

  draw();
  poll(refresh, { interval: 400, signal, report: pollErrors.report });
  const problems = new Set(runs.map(({ job }) => JSON.stringify(job.problem)));
  return h(
    "div.stack",
    h(
      "header.heading",
      h("h1", "Comparison"),
      h("div.row", h("label.inline", "Show", up), h("label.inline", "by", across)),
    ),
    problems.size > 1 && notice("info", "These jobs do not all solve the same problem."),
    [errors.element, pollErrors.element],
    h("div.card", place),
    h("div.card", list.element),
  );
}

/** The job is read first: if it has ended, the iterations read after it are all there are. */
async function catchUp(run, signal) {
  const job = await json(`v1/jobs/${run.id}`, { signal });
  const page = await json(`v1/jobs/${run.id}/iterations`, { query: { after: run.after }, signal });
  for (const iteration of page.iterations) record(run.history, iteration);
  Object.assign(run, { job, after: page.last_event_id ?? run.after });
}

/** The methods, where they tell the jobs apart. */
function labels(jobs) {
  const methods = jobs.map(methodOf);
  return new Set(methods).size === jobs.length ? methods : jobs.map((job) => `${titleOf(job)} (${methodOf(job)})`);
}

function swatch(k) {
  const element = h("span.swatch");
  element.style.background = `var(--${seriesColour(k)})`;
  return element;
}
