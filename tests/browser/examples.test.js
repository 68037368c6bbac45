// The examples, and the pictures that results get.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { button, chooseExample, drawn, open, solve } from "./support.js";

const pixels = (canvas) => canvas.evaluate((canvas) => canvas.toDataURL());

test("the diabetes path shows its curves, and the coefficients by name at any λ", async (t) => {
  const { page, server } = await open(t);
  await chooseExample(page, "Diabetes path");
  const id = await solve(page);
  for (const name of ["The coefficients by λ", "The cross-validation error by λ"]) {
    assert.equal(await page.getByRole("figure", { name }).getAttribute("data-points"), "100");
  }

  const { outputs, summary } = (await server.json(`/v1/jobs/${id}`)).result;
  const bmi = page.locator(".bars").getByRole("row", { name: /^bmi/ }).locator(".number");
  assert.equal(Number(await bmi.innerText()), Number(outputs.x.values[2][summary.index_best].toPrecision(4)));
  await page.getByRole("slider", { name: "λ" }).press("Home");
  assert.equal(await bmi.innerText(), "0");

  const saving = page.waitForEvent("download");
  await button(page.getByRole("group", { name: "Download x" }), "csv").click();
  assert.match(readFileSync(await (await saving).path(), "utf8"), /\nbmi,/);
});

test("spike recovery finds the planted spikes", async (t) => {
  const { page, server } = await open(t);
  await chooseExample(page, "Spike recovery");
  const id = await solve(page);
  await page.getByRole("figure", { name: "x by index" }).getByText("planted").waitFor();

  const { arrays } = await server.json("/v1/arrays");
  const planted = await server.json(`/v1/arrays/${arrays.find(({ shape }) => String(shape) === "1000").id}/data`);
  const found = (await server.json(`/v1/jobs/${id}`)).result.outputs.x.values;
  assert.equal(planted.filter(Boolean).length, 24);
  assert.ok(found.every((value, i) => Math.abs(value - planted[i]) < 1e-3));
});

test("the video is shown as Y, L and S, frame by frame, with its singular values", async (t) => {
  const { page } = await open(t);
  await chooseExample(page, "Video separation");
  await solve(page);
  await page.getByRole("row", { name: "σ₃" }).waitFor();
  const views = ["Y, the data", "L, low rank", "S, sparse"].map((name) => page.getByRole("img", { name }));
  const before = await Promise.all(views.map(pixels));
  await page.getByRole("slider", { name: "Frame" }).press("End");
  const after = await Promise.all(views.map(pixels));
  assert.equal(new Set([...before, ...after]).size, 6);
});

test("denoising shows the picture before and after", async (t) => {
  const { page } = await open(t);
  await chooseExample(page, "Image denoising");
  await solve(page);
  const roughness = (name) =>
    page.getByRole("img", { name }).evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return data.reduce((sum, level, p) => sum + Math.abs(level - (data[p - 4] ?? level)), 0);
    });
  assert.ok((await roughness("x, after")) < (await roughness("y, before")) / 4);
});

/** The root mean square of the difference between two drawn pictures, in levels of 255. */
async function distance(page, ...names) {
  const [a, b] = await Promise.all(names.map((name) => drawn(page, name)));
  return Math.sqrt(a.reduce((sum, level, p) => sum + (level - b[p]) ** 2, 0) / a.length);
}

test("the MRI scan shows the magnitude of the signal, ahead of its coefficients", async (t) => {
  const { page } = await open(t);
  await chooseExample(page, "MRI scan");
  await solve(page);
  assert.deepEqual(await page.locator(".pictures h2").allInnerTexts(), ["Before and after", "Solution |x|"]);
  await page.getByText("|signal|").waitFor();
  assert.ok((await distance(page, "signal, after", "phantom")) < 3);
  assert.ok((await distance(page, "zero-filled", "phantom")) > 15);
});

test("the CT scan recovers the phantom from its projections", async (t) => {
  const { page } = await open(t);
  await chooseExample(page, "CT scan");
  await solve(page);
  await page.getByRole("img", { name: "y, the projections" }).waitFor();
  assert.ok((await distance(page, "x, recovered", "phantom")) < 8);
});

test("every kind's own example goes through the form unchanged, gets a picture, and runs again", async (t) => {
  const { page, server } = await open(t);
  for (const { kind, example } of (await server.json("/v1/problems")).problems) {
    await page.goto(`/#/?kind=${kind}`);
    const sending = page.waitForRequest("**/v1/jobs");
    await solve(page);
    assert.deepEqual((await sending).postDataJSON().problem, example);
    await page.locator(".pictures .card").first().waitFor();
    assert.deepEqual(await page.locator(".notice.error").allInnerTexts(), [], kind);

    const objective = await page.locator(".figures dd").nth(1).innerText();
    await page.getByRole("link", { name: "Edit and rerun" }).click();
    await solve(page);
    assert.equal(await page.locator(".figures dd").nth(1).innerText(), objective, kind);
  }
});
