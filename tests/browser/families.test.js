// Tables of classes and of survival times.

import assert from "node:assert/strict";
import { test } from "node:test";
import { button, chooseFile, control, csv, open, openSettings, question, solve } from "./support.js";

const table = (header, row) => csv(header, 30, row);

test("a text target is fitted as classes, and its path names them", async (t) => {
  const { page, server } = await open(t);
  const row = (i) => [(i % 3) + Math.sin(i), Math.cos(i), ["ash", "elm", "oak"][i % 3]];
  await chooseFile(page, "trees.csv", table("height,girth,label", row));
  await openSettings(page);
  await control(page, "problem.kind").selectOption("lasso");
  await control(page, "problem.lambda_ratio").fill("0.1");
  const { problem } = await server.json(`/v1/jobs/${await solve(page)}`);
  assert.deepEqual([problem.family, problem.y.columns], ["multinomial", ["label"]]);
  assert.equal(await page.locator(".slider .reading").innerText(), "ash");

  await page.goBack();
  await openSettings(page);
  await control(page, "problem.kind").selectOption("lasso_path");
  await control(page, "problem.count").fill("8");
  await control(page, "problem.measure").selectOption("class");
  await page.getByText(/^More: .*folds/).click();
  await control(page, "problem.folds").selectOption("typed");
  await page.getByLabel("folds as JSON").fill("3");
  await solve(page);
  assert.equal(await page.locator(".bars th").nth(2).innerText(), "height (elm)");
  await page.getByText(/The intercepts are .* \(ash\), /).waitFor();
  await page.getByText("held-out misclassification").first().waitFor();
});

test("a time comes before its event, whatever their order in the table", async (t) => {
  const { page, server } = await open(t);
  const row = (i) => [i % 4 ? 1 : 0, 1 + (i % 7), Math.sin(i) - (i % 7), Math.cos(i)];
  const yOfSolved = async () => (await server.json(`/v1/jobs/${await solve(page)}`)).problem.y.columns;
  await chooseFile(page, "trial.csv", table("status,time,dose,age", row));
  await question(page).waitFor();
  assert.deepEqual(await yOfSolved(), ["time", "status"]);

  await page.goBack();
  await button(page, "Remove trial.csv").click();
  await chooseFile(page, "other.csv", table("died,days,dose,age", row));
  await openSettings(page);
  const chips = page.getByRole("group", { name: "Columns of y" });
  for (const column of ["died", "days"]) await chips.getByLabel(column).check();
  await chips.getByLabel("age").uncheck();
  await button(page, "In another order").click();
  await page.getByRole("textbox", { name: "Columns of y" }).fill("days, died");
  await control(page, "problem.family").selectOption("cox");
  await control(page, "problem.intercept").uncheck();
  assert.deepEqual(await yOfSolved(), ["days", "died"]);
});
