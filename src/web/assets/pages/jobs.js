// The list of jobs.

import { cancel, catalogue, json } from "../api/client.js";
import { STATES, titleOf } from "../job/state.js";
import { jobTable } from "../job/table.js";
import { actionButton, errorSlot, fill, h, select } from "../lib/dom.js";
import { poll } from "../lib/timing.js";

const COLUMNS = ["tags", "kind", "method", "state", "iterations", "time", "gap", "created"];

export async function jobsPage({ query, signal }) {
  const kinds = (await catalogue()).map(({ kind }) => kind);
  const [errors, pollErrors] = [errorSlot(), errorSlot()];
  const chosen = new Set();
  /** Where each page up to the present one starts. */
  let cursors = [null];
  let nextCursor = null;
  /** The jobs in the table, and the filters that gave them. */
  let [shown, applied] = [[], {}];

  const filter = (name, all, values) => select([["", all], ...values], query.get(name), { onchange: refilter });
  const tag = h("input", { type: "search", size: 10, value: query.get("tag"), onchange: refilter });
  const filters = { state: filter("state", "any", STATES), kind: filter("kind", "any", kinds), tag };
  const filterValues = () => Object.entries(filters).flatMap(([name, { value }]) => (value ? [[name, value]] : []));
  function refilter() {
    history.replaceState(null, "", `#/jobs?${new URLSearchParams(filterValues())}`);
    // What is out of sight must not be cancelled along with what is in it.
    chosen.clear();
    turnTo([null]).catch(errors.report);
  }

  const openComparison = () => (location.hash = `#/compare?jobs=${[...chosen]}`);
  const compare = h("button", { disabled: true, onclick: openComparison }, "Compare");
  const cancelChosen = actionButton("button.danger", "", cancelEach, errors.report);
  const cancelMatching = actionButton("button.danger", "Cancel all with this tag", cancelAll, errors.report);
  const toggleAll = actionButton("button", "", chooseAll, errors.report);
  const isAllChosen = () => shown.length > 0 && shown.every(({ id }) => chosen.has(id));
  const tick = (job) => {
    const onchange = ({ target }) => {
      chosen[target.checked ? "add" : "delete"](job.id);
      showChoice();
    };
    return h("input", { type: "checkbox", value: job.id, "aria-label": `Select ${titleOf(job)}`, onchange });
  };
  const list = jobTable({ heading: "Select", content: tick }, COLUMNS, errors.report);

  function showChoice() {
    for (const box of list.element.querySelectorAll("input")) box.checked = chosen.has(box.value);
    const count = chosen.size ? ` (${chosen.size})` : "";
    Object.assign(compare, { textContent: `Compare${count}`, disabled: chosen.size < 2 });
    Object.assign(cancelChosen, { textContent: `Cancel selected${count}`, disabled: !chosen.size });
    Object.assign(toggleAll, { textContent: isAllChosen() ? "Select none" : "Select all", hidden: !shown.length });
    cancelMatching.hidden = !applied.tag || !shown.length;
  }

  function chooseAll() {
    if (isAllChosen()) chosen.clear();
    else shown.forEach(({ id }) => chosen.add(id));
    showChoice();
  }

  async function cancelEach() {
    // Newest first, so that a job is cancelled before the end of one that it waits for can fail it.
    for (const id of [...chosen].sort().reverse()) {
      await cancel(id, { Prefer: "wait=0" });
      chosen.delete(id);
    }
    await refresh();
  }

  async function cancelAll() {
    if (!confirm(`Cancel every job with the tag “${applied.tag}” that matches the filters, on every page?`)) return;
    await json("v1/jobs/cancel", { method: "POST", query: applied });
    await refresh();
  }

  const empty = h("p.empty.slot");
  const newer = actionButton("button", "Newer", () => turnTo(cursors.slice(0, -1)), errors.report);
  const older = actionButton("button", "Older", () => turnTo([...cursors, nextCursor]), errors.report);

  function turnTo(pages) {
    cursors = pages;
    return refresh();
  }

  async function refresh() {
    const [asked, filter] = [cursors, Object.fromEntries(filterValues())];
    const page = await json("v1/jobs", { query: { ...filter, cursor: asked.at(-1) }, signal });
    if (asked !== cursors) return;
    [shown, applied] = [page.jobs, filter];
    list.show(shown);
    showChoice();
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
      h(
        "div.row",
        h("label.inline", "State", filters.state),
        h("label.inline", "Kind", filters.kind),
        h("label.inline", "Tag", tag),
      ),
    ),
    h("div.row", toggleAll, compare, cancelChosen, cancelMatching),
    [errors.element, pollErrors.element],
    h("div.card", list.element, empty),
    h("div.row", newer, older),
  );
}
