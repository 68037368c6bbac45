// From a dropped picture to a restored one.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { button, control, drawn, open, solve } from "./support.js";

const [HEIGHT, WIDTH] = [24, 32];

/** Far from black and white, so that a stretched picture is far from it. */
const scene = (i, j, k = 0) => (i > 7 && i < 17 && j > 9 && j < 22 ? [170, 90, 120] : [80, 140, 100])[k];
const grain = (i, j, k = 0) => ((Math.sin(1 + 12.9898 * i + 78.233 * j + 37.719 * k) * 43758.5453) % 1) * 25;
const isScratch = (i, j) => j === 15 || i === 3;

/** By rows, with the channels of a pixel together. */
function levels(level, channels, [height, width] = [HEIGHT, WIDTH]) {
  const at = (p) => level(Math.floor(p / channels / width), Math.floor(p / channels) % width, p % channels);
  return Array.from({ length: height * width * channels }, (_, p) => Math.round(at(p)));
}

const file = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });

function picture(name, level, { shape = [HEIGHT, WIDTH], white = 255 } = {}) {
  const [magic, channels] = name.endsWith(".ppm") ? ["P3", 3] : ["P2", 1];
  return file(name, `${magic} ${shape[1]} ${shape[0]} ${white}\n${levels(level, channels, shape).join(" ")}\n`);
}

const task = (page, name) => page.getByRole("radio", { name });

async function drop(page, expected, ...files) {
  await page.locator("input[type=file]").setInputFiles(files);
  await page.locator(".question:not([aria-busy])").getByRole("radio", { name: expected, checked: true }).waitFor();
}

const error = (a, b) => Math.sqrt(a.reduce((sum, level, p) => sum + (level - b[p]) ** 2, 0) / b.length);

/** The levels of the PNG that a button saves, as the server reads them back. */
async function saved(page, server, control, query = "") {
  const saving = page.waitForEvent("download");
  await control.click();
  const body = readFileSync(await (await saving).path());
  const { id } = await server.json("/v1/arrays", { method: "POST", body });
  return (await server.json(`/v1/arrays/${id}/data${query}`)).flat(2);
}

test("a colour picture is denoised, shown and saved in colour and on its own scale", async (t) => {
  const { page, server } = await open(t);
  const noisy = (...at) => scene(...at) + grain(...at);
  await drop(page, "Denoise", picture("<b>.ppm", noisy));
  assert.equal(await page.locator("main b").count(), 0);
  const { problem, solver } = await server.json(`/v1/jobs/${await solve(page)}`);
  assert.deepEqual([problem.y.name, problem.channel_axis, solver.tolerance], ["colour", 2, 1e-3]);

  const [before, after] = [await drawn(page, "y, before"), await drawn(page, "x, after")];
  assert.deepEqual(before, levels(noisy, 3));
  assert.ok(error(after, levels(scene, 3)) < error(before, levels(scene, 3)) / 3);
  for (const control of [
    button(page, "Download PNG"),
    button(page.getByRole("group", { name: "Download x" }), "png"),
  ]) {
    assert.ok(error(await saved(page, server, control, "?name=colour"), after) < 0.1);
  }

  await page.goBack();
  await page.getByLabel("In grey").check();
  await page.getByLabel("Smoothing").fill("7");
  const grey = (await server.json(`/v1/jobs/${await solve(page)}`)).problem;
  assert.deepEqual(grey, { kind: "total_variation", y: { id: problem.y.id }, lambda: 7 });
});

test("a picture and a small kernel are a deblurring, whether that is a picture or numbers", async (t) => {
  const { page, server } = await open(t);
  const blurred = (i, j, k) => 0.5 * scene(i, j + 1, k) + 0.3 * scene(i, j, k) + 0.2 * scene(i, j - 1, k);
  const kernels = [
    picture("kernel.pgm", (i, j) => (i === 1 ? [250, 150, 100][j] : 0), { shape: [3, 3] }),
    file("kernel.csv", "0,0,0\n0.5,0.3,0.2\n0,0,0\n"),
  ];
  for (const kernel of kernels) {
    await page.goto("/");
    await drop(page, "Deblur", kernel, picture("shaken.ppm", blurred));
    const { name, problem } = await server.json(`/v1/jobs/${await solve(page)}`);
    assert.deepEqual([name, problem.A.mode], ["shaken.ppm", "reflect"]);
    assert.ok(error(await drawn(page, "y, before"), levels(scene, 3)) > 4);
    assert.ok(error(await drawn(page, "x, after"), levels(scene, 3)) < 1);
  }
});

test("with no kernel the blur is a Gaussian of a chosen width", async (t) => {
  const { page, server } = await open(t);
  await drop(page, "Denoise", picture("soft.pgm", scene));
  await task(page, "Deblur").check();
  await page.getByLabel("Width, in pixels").fill("wide");
  await button(page, "Solve").click();
  await page.getByRole("alert").getByText("The width must be a number").waitFor();
  assert.deepEqual((await server.json("/v1/jobs")).jobs, []);

  await page.getByLabel("Width, in pixels").fill("0.5");
  const { A } = (await server.json(`/v1/jobs/${await solve(page)}`)).problem;
  const kernel = await server.json(`/v1/arrays/${A.kernel.id}/data`);
  assert.ok(Math.abs(kernel.flat().reduce((sum, value) => sum + value) - 1) < 1e-12);
  assert.ok(Math.abs(kernel[2][3] / kernel[2][2] - Math.exp(-2)) < 1e-12);
});

test("a picture and a mask are an inpainting, which keeps its scale in another tab", async (t) => {
  const { page, server } = await open(t);
  await drop(
    page,
    "Denoise",
    picture("old.ppm", (i, j, k) => (isScratch(i, j) ? 250 : scene(i, j, k))),
  );
  await drop(
    page,
    "Inpaint",
    picture("marks.pgm", (i, j) => 255 * isScratch(i, j)),
  );
  await solve(page);
  const after = await drawn(page, "x, after");
  assert.ok(error(after, levels(scene, 3)) < 2);

  await page.getByRole("link", { name: "Edit and rerun" }).click();
  assert.ok(await task(page, "Inpaint").isChecked());
  await page.getByLabel("Holes", { exact: true }).selectOption("The pure black pixels");
  await page.getByRole("alert").getByText("There are no such pixels").waitFor();

  await page.evaluate(() => sessionStorage.clear());
  await page.goBack();
  assert.deepEqual(await drawn(page, "x, after"), after);
  assert.equal((await server.json("/v1/jobs")).jobs.length, 1);
});

test("sixteen bits get a λ and a PNG of their own scale", async (t) => {
  const { page, server } = await open(t);
  const deep = (i, j) => 257 * scene(i, j);
  await drop(
    page,
    "Denoise",
    picture("deep.pgm", (i, j) => deep(i, j) + 257 * grain(i, j), { white: 65535 }),
  );
  await solve(page);
  assert.ok(error(await saved(page, server, button(page, "Download PNG")), levels(deep, 1)) < 257 * 7);
});

test("the full form can make another problem of a picture", async (t) => {
  const { page, server } = await open(t);
  await drop(page, "Denoise", picture("flat.pgm", scene));
  await page.getByText("All settings").click();
  await control(page, "problem.lambda").fill("3");
  assert.equal(await page.getByLabel("Smoothing").inputValue(), "3");
  await control(page, "problem.kind").selectOption("robust_pca");
  assert.equal(await page.getByRole("radio", { checked: true }).count(), 0);
  assert.equal((await server.json(`/v1/jobs/${await solve(page)}`)).kind, "robust_pca");
});
