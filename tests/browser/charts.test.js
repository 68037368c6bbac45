// Charts on their own, with data made up for each case.

import assert from "node:assert/strict";
import { test } from "node:test";
import { button, open } from "./support.js";

const ONE = { label: "one", colour: "series-1" };
const TWO = { label: "two", colour: "series-2" };

/** Puts a chart in the place of the page, and calls its `method`. */
async function draw(page, spec, data, { marks, method = "show" } = {}) {
  await page.evaluate(
    async ([spec, data, marks, method]) => {
      const { chart } = await import("/assets/lib/chart.js");
      document.querySelector("main").replaceChildren(chart(spec)[method](data, marks));
    },
    [{ label: "trial", x: { label: "step" }, y: {}, series: [ONE], ...spec }, data, marks, method],
  );
  await page.locator(".grid").waitFor({ state: "attached" });
  return page.getByRole("figure", { name: "trial" });
}

const ticks = (chart, name) => chart.locator(`.${name}-ticks text`).allTextContents();

/** The legend's values, with the pointer at this share of the plot's width. */
async function readAt(chart, share) {
  const { x, y, width } = await chart.locator(".grid").boundingBox();
  await chart.page().mouse.move(x + share * width, y + 50);
  return chart.locator(".value").allTextContents();
}

test("the legend reads the values at the pointer, follows new data, and hides series", async (t) => {
  const { page } = await open(t);
  const series = [ONE, { ...TWO, label: "<b>two</b>" }];
  const columns = [
    [1, 2, 3],
    [4, 5, 6],
    [700, null, 900],
  ];
  const chart = await draw(page, { series }, columns);
  assert.deepEqual(await readAt(chart, 0.1), ["1", "4", "700"]);
  assert.deepEqual(await readAt(chart, 0.5), ["2", "5", ""]);
  await chart.evaluate((chart, [xs, ys]) => void chart.show([xs, ys, [7, 800, 9]]), columns);
  assert.deepEqual(await chart.locator(".value").allTextContents(), ["2", "5", "800"]);

  await button(chart, "<b>two</b>").click();
  assert.deepEqual(await chart.locator(".value").allTextContents(), ["", "", ""]);
  assert.deepEqual(await ticks(chart, "y"), ["4", "4.5", "5", "5.5", "6"]);
  for (const count of [1, 2]) {
    await button(chart, "<b>two</b>").click({ modifiers: ["Control"] });
    assert.equal(await chart.locator(".series").count(), count);
    assert.equal(await button(chart, "one").getAttribute("aria-pressed"), String(count === 2));
  }
});

test("axes are logarithmic or reversed, take in marks, and follow the width and the theme", async (t) => {
  const { page } = await open(t);
  const spec = { x: { label: "λ", log: true, reversed: true }, y: { log: true, floor: 1e-4 } };
  const columns = [
    [0, 0.01, 1, 100],
    [1, 0, 0.1, 1],
  ];
  const chart = await draw(page, spec, columns, { marks: [{ y: 1e-4, label: "tolerance" }] });
  assert.deepEqual(await ticks(chart, "x"), ["10⁻²", "10⁻¹", "1", "10", "100"]);
  assert.deepEqual(await readAt(chart, 0.05), ["100", "1"]);
  assert.deepEqual(await readAt(chart, 0.95), ["0.01", "≤ 1e−4"]);
  await chart.getByText("tolerance").waitFor();

  const colour = () => chart.locator(".stroke").evaluate((path) => getComputedStyle(path).stroke);
  assert.equal(await colour(), "rgb(59, 91, 219)");
  await page.emulateMedia({ colorScheme: "dark" });
  assert.equal(await colour(), "rgb(125, 152, 255)");
  await page.setViewportSize({ width: 360, height: 800 });
  await page.waitForFunction(() => document.querySelector(".grid").getBoundingClientRect().right < 360);
});

test("curves with xs of their own are read where they have points", async (t) => {
  const { page } = await open(t);
  const line = (xs) => [xs, xs.map((x) => 2 * x)];
  const chart = await draw(page, { series: [ONE, TWO] }, [line([0, 50, 100]), line([0, 51])], { method: "overlay" });
  assert.equal(await chart.getAttribute("data-points"), "4");
  assert.deepEqual(await readAt(chart, 0.45), ["50", "100", "102"]);
  assert.deepEqual(await readAt(chart, 0.95), ["100", "200", ""]);
});

test("100,000 points are thinned to the pixels, and keep their peaks", async (t) => {
  const { page } = await open(t);
  const series = ["line", "stems", "points"].map((shape) => ({ ...ONE, shape }));
  const chart = await draw(page, { series }, [[], [], [], []]);
  await chart.evaluate((chart) => {
    const xs = Array.from({ length: 1e5 }, (_, i) => i);
    const ys = xs.map((i) => ({ 33333: 50, 77777: -50 })[i] ?? Math.sin(i));
    chart.show([xs, ys, ys, ys]);
  });
  const paths = await chart
    .locator(".stroke")
    .evaluateAll((paths) => paths.map((path) => [path.getAttribute("d").match(/[ML]/g).length, path.getBBox().height]));
  assert.equal(paths.length, 3);
  for (const [count, height] of paths) assert.ok(count < 5000 && height > 160, `${count} points, ${height} high`);
});

test("no points, one, level ones and huge ones are all drawn with finite numbers", async (t) => {
  const { page } = await open(t);
  for (const ys of [[], [3], [0, 0], [null, NaN, Infinity], [-1.7e308, 1.7e308], [1e-300, 2e-300]]) {
    for (const log of [false, true]) {
      const spec = { y: { log }, series: [ONE, { ...TWO, shape: "stems" }], band: [0, 1] };
      const chart = await draw(page, spec, [ys.map((_, i) => i), ys, ys], { marks: [{ x: 0 }, { y: 0 }] });
      await chart.hover();
      assert.doesNotMatch(await chart.innerHTML(), /NaN|Infinity/, String(ys));
    }
  }
});
