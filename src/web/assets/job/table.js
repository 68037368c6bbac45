// A table of jobs that is kept up to date in place, so that focus and ticks survive.

import { cancel } from "../api/client.js";
import { actionButton, fill, h, table, unseen } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { badge, figuresOf, hasEnded, methodOf, tagLinks, titleOf } from "./state.js";

const figure = (heading, print) => ({ heading, style: ".number", content: (job) => print(figuresOf(job)) });

const COLUMNS = {
  kind: { heading: "Kind", content: (job) => h("code", job.kind) },
  tags: { heading: "Tags", content: tagLinks },
  method: { heading: "Method", content: (job) => h("code", methodOf(job)) },
  state: { heading: "State", content: badge },
  iterations: figure("Iterations", ({ iterations }) => format.number(iterations)),
  time: figure("Time", ({ solve_seconds }) => format.seconds(solve_seconds)),
  objective: figure("Objective", ({ objective }) => format.number(objective, 7)),
  gap: figure("Relative gap", ({ relative_gap }) => format.number(relative_gap, 2)),
  created: { heading: "Submitted", style: ".number", content: (job) => format.time(job.created_at) },
};

/** `{element, show}`. `lead` is the first column, `{heading, content}`; its cell is made once for each job. */
export function jobTable(lead, columnNames, report) {
  const columns = columnNames.map((name) => ({ name, style: "", ...COLUMNS[name] }));
  const body = h("tbody");
  const rows = new Map();

  function newRow(job) {
    const cells = columns.map(({ name, style }) => h(`td${style}.column-${name}`));
    const button = actionButton("button.small.danger", "Cancel", async () => update(await cancel(job.id)), report);
    const update = (job) => {
      // Tags never change, and a link that was made again would lose the keyboard's focus.
      columns.forEach(
        ({ name, content }, k) => (name === "tags" && cells[k].firstChild) || fill(cells[k], content(job)),
      );
      button.hidden = hasEnded(job);
    };
    const link = h("a", { href: `#/jobs/${job.id}` }, titleOf(job));
    const element = h("tr", h("td.lead", lead.content(job)), h("td.name", link), cells, h("td.action", button));
    return { element, update };
  }

  function show(jobs) {
    const ids = new Set(jobs.map(({ id }) => id));
    for (const [id, { element }] of rows) {
      if (!ids.has(id) && rows.delete(id)) element.remove();
    }
    jobs.forEach((job, k) => {
      if (!rows.has(job.id)) rows.set(job.id, newRow(job));
      const { element, update } = rows.get(job.id);
      update(job);
      if (body.children[k] !== element) body.insertBefore(element, body.children[k]);
    });
  }

  const headings = columns.map(({ name, heading, style }) => h(`th${style}.column-${name}`, heading));
  const element = table("Jobs", [unseen(lead.heading), "Name", ...headings, unseen("Actions")], body);
  element.classList.add("jobs");
  return { element, show };
}
