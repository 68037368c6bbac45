// Following, listing, cancelling and comparing jobs.

import assert from "node:assert/strict";
import { test } from "node:test";
import { button, ENDLESS, open, outcome, SMALL } from "./support.js";

test("a running job's curves grow, outlast a restart of the server, and end when it is cancelled", async (t) => {
  const { page, server } = await open(t);
  const { id } = await server.submit(ENDLESS);
  await page.goto(`/#/jobs/${id}`);
  await outcome(page, "running");
  const gap = page.getByRole("figure", { name: "Relative gap by iteration" });
  await gap.and(page.locator(`:not([data-points="${await gap.getAttribute("data-points")}"])`)).waitFor();

  await server.kill();
  await page.getByText("The connection is lost").waitFor();
  const resuming = page.waitForResponse(`**/v1/jobs/${id}/events`);
  await server.start();
  assert.ok(Number((await resuming).request().headers()["last-event-id"]) > 0);
  await page.getByText("The connection is lost").waitFor({ state: "detached" });
  while ((await server.json(`/v1/jobs/${id}`)).progress?.attempt !== 2) await page.waitForTimeout(100);

  await button(page, "Cancel").click();
  await outcome(page, "cancelled");
  await page.getByText("best point reached").waitFor();
  const { iterations } = await server.json(`/v1/jobs/${id}/iterations`);
  await gap.and(page.locator(`[data-points="${iterations.filter(({ attempt }) => attempt === 2).length}"]`)).waitFor();

  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Delete").click();
  await page.getByText("There are no jobs yet.").waitFor();
});

test("the list pages, filters and cancels", async (t) => {
  const { page, server } = await open(t, { flags: ["--workers", "0"] });
  await server.submit({ name: "oldest", problem: { kind: "least_squares", A: SMALL.A, y: SMALL.y } });
  for (let k = 0; k < 50; k++) await server.submit({ name: `job ${k}`, problem: SMALL });
  const shows = async (name, count) => {
    await page.locator(`tbody tr:first-child:nth-last-child(${count})`, { hasText: name }).waitFor();
  };
  await page.getByRole("link", { name: "Jobs" }).click();
  await shows("job 49", 50);
  await button(page, "Older").click();
  await shows("oldest", 1);
  await button(page, "Newer").click();

  await button(page.getByRole("row", { name: "job 48" }), "Cancel").click();
  await outcome(page, "cancelled");
  await page.getByLabel("State").selectOption("cancelled");
  await shows("job 48", 1);
  await page.getByLabel("Kind").selectOption("least_squares");
  await page.getByText("No job matches").waitFor();
  await page.getByLabel("State").selectOption("queued");
  await page.reload();
  await shows("oldest", 1);
});

test("jobs are filtered by tag, and cancelled many at a time", async (t) => {
  const { page, server } = await open(t, { flags: ["--workers", "0"] });
  const odd = "<b>a&b</b>";
  for (let k = 0; k < 6; k++) await server.submit({ name: `job ${k}`, tags: [k < 3 ? odd : "late"], problem: SMALL });
  await server.submit({ name: "untagged", problem: SMALL });
  const cancelled = (count) =>
    page
      .locator("tbody .badge", { hasText: "cancelled" })
      .nth(count - 1)
      .waitFor();
  await page.getByRole("link", { name: "Jobs" }).click();
  await page.getByRole("link", { name: odd }).first().click();
  await page.locator("tbody tr:first-child:nth-last-child(3)").waitFor();
  assert.equal(await page.getByLabel("Tag").inputValue(), odd);
  await button(page, "Select all").click();
  await page.getByLabel("Select job 0").uncheck();
  await button(page, "Cancel selected (2)").click();
  await cancelled(2);

  await page.getByLabel("Tag").fill("late");
  await page.getByLabel("Tag").press("Enter");
  await page.getByRole("link", { name: "job 5" }).waitFor();
  page.once("dialog", (dialog) => dialog.accept());
  await button(page, "Cancel all with this tag").click();
  await cancelled(3);
  const { jobs } = await server.json("/v1/jobs?state=queued");
  assert.deepEqual(
    jobs.map(({ name }) => name),
    ["untagged", "job 0"],
  );
});

test("methods are compared on one chart, from a job or from the list", async (t) => {
  const { page, server } = await open(t);
  const { id } = await server.submit({ problem: SMALL, solver: { method: "cd" } });
  await page.goto(`/#/jobs/${id}`);
  await button(page, "Compare methods").click();
  for (const method of ["ista", "admm"]) await page.getByLabel(method, { exact: true }).check();
  await button(page, "Run and compare").click();
  await page.locator("tbody .badge", { hasText: "converged" }).nth(2).waitFor();

  const chart = page.getByRole("figure", { name: "relative gap of each job, by iteration" });
  assert.deepEqual(await chart.getByRole("button").allTextContents(), ["cd", "ista", "admm"]);
  const { jobs } = await server.json("/v1/jobs");
  assert.equal(
    Number(await chart.getAttribute("data-points")),
    Math.max(...jobs.map(({ result }) => result.iterations)),
  );
  await page.getByRole("combobox", { name: "by" }).selectOption("seconds");
  await page.getByRole("figure", { name: "by seconds" }).waitFor();

  await page.getByRole("link", { name: "Jobs" }).click();
  for (const k of [0, 2]) await page.getByRole("checkbox").nth(k).check();
  await button(page, "Compare (2)").click();
  await page.getByRole("heading", { name: "Comparison" }).waitFor();
  assert.equal(await page.locator(".jobs tbody tr").count(), 2);
});

test("a job that does not exist gets the server's explanation", async (t) => {
  const { page } = await open(t);
  await page.goto("/#/jobs/00000000-0000-7000-8000-000000000000");
  assert.match(await page.getByRole("alert").filter({ hasText: "job" }).innerText(), /no job/);
});
