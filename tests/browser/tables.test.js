// From a raw table to predictions.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import axe from "axe-core";
import { button, chooseFile, control, csv, open, openSettings, question, solve } from "./support.js";

const HOMES = ["owner", "rent", "with parents, or friends"];

const noise = (i, k) => Math.sin((i + 1) * (12.9898 + k) ** 2);

/** Every 20th has no income. The price follows from the income and the home, and the verdict from the income. */
function applicant(i) {
  const [income, home] = [Math.round(100 + 60 * noise(i, 0)), HOMES[i % 3]];
  return {
    id: `case-${i}`,
    verdict: income + 15 * noise(i, 1) > 100 ? "good" : "bad",
    income: i % 20 === 2 ? "" : income,
    home: `"${home}"`,
    shoe: Math.round(40 + 4 * noise(i, 2)),
    price: (3 * income + (home === "rent" ? 80 : 0) + noise(i, 3)).toFixed(2),
  };
}

const APPLICANTS = csv(Object.keys(applicant(0)).join(), 200, (i) => Object.values(applicant(i)));

async function saved(page, control) {
  const saving = page.waitForEvent("download");
  await control.click();
  const file = await saving;
  return { name: file.suggestedFilename(), text: readFileSync(await file.path(), "utf8") };
}

async function predictions(page) {
  const { text } = await saved(page, button(page, "Download CSV"));
  return text.trim().split("\n");
}

async function assertAccessible(page) {
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "the page is too wide");
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
  assert.deepEqual(
    violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)),
    [],
  );
}

test("a raw table with categories and gaps goes to downloaded predictions, on a phone", async (t) => {
  const { page, server } = await open(t, { viewport: { width: 360, height: 800 }, reducedMotion: "reduce" });
  await chooseFile(page, "applicants.csv", APPLICANTS);
  await page.getByText("A number: linear regression.").waitFor();
  assert.equal(await page.getByRole("group", { name: "Examples" }).count(), 0);
  const preview = page.getByRole("group", { name: "The first rows" });
  for (const name of [/^income.*10 missing/, /^home.*3 levels/]) {
    await preview.getByRole("columnheader", { name }).waitFor();
  }
  assert.deepEqual((await preview.getByRole("row").nth(3).getByRole("cell").allInnerTexts()).slice(2, 4), [
    "missing",
    HOMES[2],
  ]);
  await assertAccessible(page);

  const { problem, result } = await server.json(`/v1/jobs/${await solve(page)}`);
  const { kind, A, y, folds, intercept, standardize } = problem;
  assert.deepEqual([kind, A.except, y.columns], ["lasso_path", ["price"], ["price"]]);
  assert.deepEqual([folds, intercept, standardize], [10, true, true]);
  assert.deepEqual((await page.locator("h2").allInnerTexts()).slice(0, 2), [
    "Chosen variables",
    "Predict for new rows",
  ]);
  const chosen = await page.locator(".variables tbody th").allInnerTexts();
  assert.deepEqual([chosen[0], chosen.includes("home=rent"), chosen.at(-1)], ["income", true, "intercept"]);
  const error = Math.sqrt(result.outputs.cv_error.values[result.summary.index_best]);
  assert.match(
    await page.locator(".headline").innerText(),
    new RegExp(`Held-out error\\s+${Number(error.toPrecision(3))}`),
  );
  await page.locator(".answer .notice.warning", { hasText: /\b10\b/ }).waitFor();

  await chooseFile(page, "short.csv", "home,shoe,verdict\nrent,40,good\n");
  assert.match(await page.locator(".predict .notice.error").innerText(), /income/);

  const rows = ["rent,40,good,100", "owner,41,good,150", "boat,39,bad,50"];
  await chooseFile(page, "new.csv", ["home,shoe,verdict,income", ...rows].join("\n"));
  await page.locator(".predict .notice.warning", { hasText: "home" }).waitFor();
  const values = (await predictions(page)).slice(-3).map(Number);
  [380, 450, 150 + 80 / 3].forEach((price, i) => assert.ok(Math.abs(values[i] - price) < 5, String(values)));
  const shown = await page.locator(".predict td.marked").allInnerTexts();
  assert.deepEqual(
    shown.map(Number),
    values.map((value) => Number(value.toPrecision(5))),
  );
  await assertAccessible(page);

  const model = await saved(page, button(page.getByRole("group", { name: "Download model" }), "json"));
  assert.deepEqual([model.name, JSON.parse(model.text).format], ["model.json", "pursuit-model"]);
  assert.doesNotMatch(await page.locator("main").innerText(), /pursuit-model/);
  const outputs = await page.locator(".downloads code").allInnerTexts();
  assert.deepEqual(outputs.slice(0, 3), ["coefficients", "model", "x"]);
});

test("the family follows from the column, and classes are predicted by name", async (t) => {
  const { page, server } = await open(t);
  await chooseFile(page, "applicants.csv", APPLICANTS);
  await openSettings(page);
  await page.getByRole("group", { name: "Columns of A" }).getByLabel("shoe").uncheck();
  await question(page).selectOption("id");
  await page.getByText("200 different values would be a class").waitFor();
  await question(page).selectOption("home");
  assert.equal(await control(page, "problem.family").inputValue(), "multinomial");
  await question(page).selectOption("verdict");
  await page.getByText("Two classes (bad, good)").waitFor();
  const { problem } = await server.json(`/v1/jobs/${await solve(page)}`);
  assert.deepEqual([problem.family, problem.A.except], ["binomial", ["verdict", "shoe"]]);

  await chooseFile(page, "new.csv", "income,home,price\n150,rent,530\n50,owner,150\n");
  await page.getByRole("columnheader", { name: "P(good)" }).waitFor();
  assert.deepEqual((await predictions(page)).slice(-2).map(Math.round), [1, 0]);
  await page.getByRole("combobox", { name: "Predict" }).selectOption("class");
  await page.getByRole("columnheader", { name: "predicted class" }).waitFor();
  assert.deepEqual((await predictions(page)).slice(-2), ["good", "bad"]);

  await page.goBack();
  assert.equal(await question(page).locator(":checked").innerText(), "verdict");
});

test("on a wide table too, the outcome is never a predictor", async (t) => {
  const { page, server } = await open(t);
  const names = Array.from({ length: 70 }, (_, j) => (j === 5 ? '"price, in $"' : `gene${j}`));
  const row = (i) => names.map((_, j) => (j === 1 ? ["ash", "elm"][i % 2] : noise(i, j)));
  await chooseFile(page, "genes.csv", csv(names.join(), 12, row));
  await question(page).selectOption("price, in $");
  const sent = async () => (await server.json(`/v1/jobs/${await solve(page)}`)).problem;
  const first = await sent();
  assert.deepEqual([first.A.except, first.y.columns], [[5], [5]]);

  await page.goBack();
  await openSettings(page);
  await page.getByRole("textbox", { name: "Columns of y" }).fill("");
  await page.getByRole("textbox", { name: "Columns of y" }).pressSequentially("Gene12");
  assert.equal(await question(page).locator(":checked").innerText(), "gene12");
  const second = await sent();
  assert.deepEqual([second.A.except, second.family], [["gene12"], undefined]);
});

test("a completion shows its held-out curve, and predicts pairs by their ids", async (t) => {
  const { page } = await open(t);
  const stars = (user, film) => (1 + (user % 3)) * (1 + (film % 4) / 4);
  const pairs = Array.from({ length: 400 }, (_, k) => [Math.floor(k / 20), k % 20]).filter((_, k) => k % 7);
  const row = (k) => [`u${pairs[k][0]}`, `f${pairs[k][1]}`, stars(...pairs[k]) + noise(k, 0) / 10];
  await chooseFile(page, "ratings.csv", csv("user,film,stars", pairs.length, row));
  await page.getByRole("group", { name: "Triplets of Y" }).waitFor();
  await solve(page);
  await page.getByRole("figure", { name: "The cross-validation error by λ" }).waitFor();
  await page.getByText("Held-out error").waitFor();

  await chooseFile(page, "wanted.csv", "film,user\nf7,u0\nf2,u2\n");
  const values = (await predictions(page)).slice(-2).map(Number);
  [stars(0, 7), stars(2, 2)].forEach((value, k) => assert.ok(Math.abs(values[k] - value) < 0.3, String(values)));
});

test("a job of one step has no convergence chart", async (t) => {
  const { page } = await open(t);
  await page.goto("/#/?kind=least_squares");
  await solve(page);
  assert.equal(await page.getByRole("figure", { name: "by iteration" }).count(), 0);
});
