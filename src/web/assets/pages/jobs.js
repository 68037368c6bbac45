// The list of jobs.

import { catalogue, json } from "../api/client.js";
import { STATES, titleOf } from "../job/state.js";
import { jobTable } from "../job/table.js";
import { actionButton, errorSlot, fill, h, select } from "../lib/dom.js";
import { poll } from "../lib/timing.js";

const COLUMNS = ["kind", "method", "state", "iterations", "time", "gap", "created"];

export async function jobsPage({ query, signal }) {
  const kinds = (await catalogue()).map(({ kind }) => kind);
  const [errors, pollErrors] = [errorSlot(), errorSlot()];
  const chosen = new Set();
  /** Where each page up to the present one starts. */
  let cursors = [null];
  let nextCursor = null;

  const filter = (name, all, values) => select([["", all], ...values], query.get(name), { onchange: refilter });
  const filters = { state: filter("state", "any", STATES), kind: filter("kind", "any", kinds) };
  const filterValues = () => Object.entries(filters).flatMap(([name, { value }]) => (value ? [[name, value]] : []));
  function refilter() {
    history.replaceState(null, "", `#/jobs?${new URLSearchParams(filterValues())}`);
    turnTo([null]).catch(errors.report);
  }

  const openComparison = () => (location.hash = `#/compare?jobs=${[...chosen]}`);
  const compare = h("button", { disabled: true, onclick: openComparison }, "Compare");
  const tick = (job) => {
    const onchange = ({ target }) => {
      chosen[target.checked ? "add" : "delete"](job.id);
      compare.disabled = chosen.size < 2;
      compare.textContent = chosen.size ? `Compare (${chosen.size})` : "Compare";
    };
    return h("input", {
      type: "checkbox",
      checked: chosen.has(job.id),
      "aria-label": `Compare ${titleOf(job)}`,
      onchange,
    });
  };
  const list = jobTable({ heading: "Compare", content: tick }, COLUMNS, errors.report);
  const empty = h("p.empty.slot");
  const newer = actionButton("button", "Newer", () => turnTo(cursors.slice(0, -1)), errors.report);
  const older = actionButton("button", "Older", () => turnTo([...cursors, nextCursor]), errors.report);

  function turnTo(pages) {
    cursors = pages;
    return refresh();
  }

  async function refresh() {
    const asked = cursors;
    const page = await json("v1/jobs", {
      query: { ...Object.fromEntries(filterValues()), cursor: asked.at(-1) },
      signal,
    });
    if (asked !== cursors) return;
    list.show(page.jobs);
    nextCursor = page.next_cursor;
    [list.element.hidden, newer.hidden, older.hidden] = [!page.jobs.length, cursors.length === 1, !nextCursor];
    if (page.jobs.length) fill(empty);
    else if (filterValues().length) fill(empty, "No job matches these filters.");
    else fill(empty, "There are no jobs yet.");
  }

  await refresh();
  poll(refresh, { interval: 1500, signal, report: pollErrors.report });
  return h(
    "div.stack",
    h(
      "header.heading",
      h("h1", "Jobs"),
      h("div.row", h("label.inline", "State", filters.state), h("label.inline", "Kind", filters.kind), compare),
    ),
    [errors.element, pollErrors.element],
    h("div.card", list.element, empty),
    h("div.row", newer, older),
  );
}
