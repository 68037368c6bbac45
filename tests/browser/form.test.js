// From a user's own file to a job.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { button, chooseFile, control, field, inRepository, open, openSettings, question, solve } from "./support.js";

const HOUSES = "town;size;price;age\nAlby;1,5;3,1;7\nBorg;2,5;5,2;3\nCarn;3,5;6,8;9\nDale;4,5;9,1;4\nEske;5,5;11,2;6\n";

const chip = (page, name, column) => page.getByRole("group", { name: `Columns of ${name}` }).getByLabel(column);

const fault = async (page, path) => field(page, path).locator(".fault:not(:empty)").innerText();

test("a dropped table shows how it was read, and its columns can be picked", async (t) => {
  const { page, server } = await open(t);
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "houses.csv"));
    return transfer;
  }, HOUSES);
  await page.dispatchEvent("h1", "drop", { dataTransfer });
  for (const fact of ["5 × 4", "separator: semicolon", "decimal comma", "header row"]) {
    await page.getByRole("article", { name: "houses.csv" }).getByText(fact).waitFor();
  }

  await openSettings(page);
  await chip(page, "y", "price").check();
  await chip(page, "y", "age").uncheck();
  await control(page, "problem.kind").selectOption("lasso");
  await control(page, "problem.lambda_ratio").fill("0.1");
  await control(page, "solver.method").selectOption("fista");
  await control(page, "solver.options.restart").selectOption("false");
  const job = await server.json(`/v1/jobs/${await solve(page)}`);
  assert.deepEqual([job.problem.A.except, job.problem.y.columns], [["price"], ["price"]]);
  assert.deepEqual([job.result.method, job.solver.options], ["fista", { restart: false }]);
  assert.deepEqual((await page.locator(".bars th").allInnerTexts()).slice(-2), ["size", "age"]);

  await page.goBack();
  await openSettings(page);
  assert.ok(await chip(page, "y", "price").isChecked());
  assert.equal(await control(page, "solver.options.restart").inputValue(), "false");
});

test("a file with two readings asks for the option that settles it", async (t) => {
  const { page } = await open(t);
  await chooseFile(page, "sums.csv", "1,234\n2,345\n3,456\n");
  assert.match(await fault(page, "separator"), /separator/);
  await control(page, "separator").fill("comma");
  await button(page, "Read again").click();
  await page.getByRole("article").getByText("3 × 2").waitFor();
  await question(page).waitFor();
  await solve(page);
});

test("the members of a file, and separate files, go to the fields that they suit", async (t) => {
  const { page } = await open(t);
  const chosen = (path) => control(page, path).locator(":checked");
  await chooseFile(page, "several.libsvm", readFileSync(inRepository("tests/files/several.libsvm")));
  await chosen("problem.A").getByText("X in several.libsvm").waitFor({ state: "attached" });
  assert.match(await chosen("problem.y").innerText(), /^y in/);
  await button(page, "Remove several.libsvm").click();

  await chooseFile(page, "design.txt", "1 0\n0 2\n3 1\n");
  await chosen("problem.A").getByText("design.txt").waitFor({ state: "attached" });
  await chooseFile(page, "readings.txt", "1\n2\n4\n");
  await chosen("problem.y").getByText("readings.txt").waitFor({ state: "attached" });
  await solve(page);
  assert.equal(await page.locator(".bars tr").count(), 2);
});

test("what was entered outlasts a change of kind", async (t) => {
  const { page } = await open(t);
  await chooseFile(page, "houses.csv", HOUSES);
  await openSettings(page);
  await control(page, "problem.kind").selectOption("lasso");
  await chip(page, "A", "size").uncheck();
  await control(page, "problem.l2").fill("0.25");
  await control(page, "problem.kind").selectOption("least_squares");
  assert.equal(await field(page, "problem.l2").count(), 0);
  await control(page, "problem.kind").selectOption("lasso");
  assert.equal(await control(page, "problem.l2").inputValue(), "0.25");
  assert.equal(await chip(page, "A", "size").isChecked(), false);
});

test("errors appear beside their field, which gets the focus", async (t) => {
  const { page } = await open(t);
  await button(page, "Fill in a tiny example").click();
  const mistakes = [
    ["problem.lambda", "0,1", /must be a number/],
    ["problem.lambda", "-1", /./],
    ["problem.A", "[[1, 2], [3", /not JSON/],
    ["problem.A", "[[1, 2], [3]]", /ragged/],
    ["problem.y", "[1, 2]", /\b3\b/],
    ["solver.tolerance", "-1", /./],
  ];
  for (const [path, text, message] of mistakes) {
    const good = await control(page, path).inputValue();
    await control(page, path).fill(text);
    await button(page, "Solve").click();
    assert.match(await fault(page, path), message);
    assert.equal(await field(page, path).locator("[aria-invalid=true]:focus").count(), 1);
    assert.equal(await page.locator(".fault:not(:empty)").count(), 1);
    await control(page, path).fill(good);
  }
  await solve(page);
});

test("names stay text, on the page and in a curl command that runs", async (t) => {
  const { page, server } = await open(t);
  const [name, column, file] = ["<b>Ann's</b> $HOME `x`", "<img src=x>", "<i>Ann's data.csv"];
  const table = `${column},b,y\n1,5,2\n2,3,4\n3,8,7\n4,1,8\n`;
  await chooseFile(page, file, table);
  await openSettings(page);
  await chip(page, "A", column).waitFor();
  await control(page, "name").fill(name);
  const command = await page.locator("form pre").textContent();

  await solve(page);
  assert.equal(await page.locator("h1").innerText(), name);
  assert.equal(await page.locator(".bars th").first().innerText(), column);
  assert.equal(await page.locator("main").locator("b, i, img").count(), 0);
  await page.goto("/#/jobs");
  await page.getByRole("link", { name }).waitFor();

  writeFileSync(join(server.folder, file), table);
  execFileSync("sh", ["-ec", command], { cwd: server.folder, env: { PATH: process.env.PATH } });
  const [byCurl, byPage] = (await server.json("/v1/jobs")).jobs;
  assert.deepEqual([byCurl.name, byCurl.problem], [name, byPage.problem]);
});

test("a wide table takes its columns as a typed list", async (t) => {
  const { page, server } = await open(t);
  const row = (i) => Array.from({ length: 70 }, (_, j) => (i ? Math.sin(i * (j + 1)) : `gene${j}`)).join();
  await chooseFile(page, "genes.csv", [0, 1, 2, 3, 4, 5].map(row).join("\n"));
  await openSettings(page);
  const columns = page.getByRole("textbox", { name: "Columns of A" });
  assert.equal(await columns.inputValue(), "gene69");
  await columns.fill("gene69, gene700");
  await button(page, "Solve").click();
  assert.match(await fault(page, "problem.A"), /gene700/);
  await columns.fill("gene69, 0");
  assert.deepEqual((await server.json(`/v1/jobs/${await solve(page)}`)).problem.A.except, ["gene69", 0]);
});

test("a composite problem may be only a list of terms", async (t) => {
  const { page, server } = await open(t);
  await control(page, "problem.kind").selectOption("composite");
  await control(page, "problem.terms").fill('[{"y": [1, 5]}]');
  await button(page, "Solve").click();
  assert.match(await fault(page, "problem.terms"), /required/);
  const terms = [
    { f: { function: "huber", delta: 9 }, y: [1, 5] },
    { f: "l1", A: [[1, -1]] },
  ];
  await control(page, "problem.terms").fill(JSON.stringify(terms));
  const { x } = (await server.json(`/v1/jobs/${await solve(page)}`)).result.outputs;
  assert.deepEqual(x.values.map(Math.round), [2, 4]);
});

test("a ratings file is read as triplets", async (t) => {
  const { page, server } = await open(t);
  await chooseFile(page, "ratings.csv", "user,film,stars\nann,up,5\nann,jaws,2\nbob,up,4\ncy,jaws,1\ncy,up,3\n");
  await page.getByRole("group", { name: "Triplets of Y" }).waitFor();
  const { problem, result } = await server.json(`/v1/jobs/${await solve(page)}`);
  assert.deepEqual([problem.Y.triplets, result.outputs.U.shape[0]], [["user", "film", "stars"], 3]);
  await page.getByRole("img", { name: "X, with its offsets" }).waitFor();
});
