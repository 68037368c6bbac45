// Keys, the keyboard, small screens, both themes, and the reference.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import axe from "axe-core";
import { button, chooseExample, open, outcome, SMALL, solve } from "./support.js";

test("a server with keys asks for one, and streams and downloads carry it", async (t) => {
  const flags = ({ folder }) => {
    writeFileSync(join(folder, "keys"), "ann a-key-for-the-test\n");
    return ["--api-keys", join(folder, "keys")];
  };
  const { page } = await open(t, { flags });
  const enter = async (key) => {
    await page.getByLabel("API key").fill(key);
    await page.keyboard.press("Enter");
  };
  const choosing = chooseExample(page, "Spike recovery");
  await enter("a-wrong-key");
  await page.getByText("does not know this key").waitFor();
  await enter("a-key-for-the-test");
  await choosing;
  await solve(page);

  const saving = page.waitForEvent("download");
  await button(page.getByRole("group", { name: "Download x" }), "json").click();
  assert.equal(JSON.parse(readFileSync(await (await saving).path())).length, 1000);
  assert.match(await page.locator("pre").first().innerText(), /Bearer \$PURSUIT_API_KEY/);
  assert.doesNotMatch(await page.content(), /a-key-for-the-test/);

  await button(page, "Forget key").click();
  await button(page, "Not now").click();
  await page.getByRole("heading", { name: "This page cannot be shown" }).waitFor();
});

test("an example is solved by keyboard alone", async (t) => {
  const { page } = await open(t);
  const tabTo = async (target) => {
    await target.waitFor();
    for (let k = 0; !(await target.evaluate((element) => element === document.activeElement)); k++) {
      assert.ok(k < 30, "the tab key does not get there");
      await page.keyboard.press("Tab");
    }
  };
  await tabTo(page.getByRole("button", { name: "Diabetes path" }));
  await page.keyboard.press("Enter");
  await button(page, "Solve").and(page.locator(":focus")).waitFor();
  await page.keyboard.press("Enter");
  await outcome(page, "converged");

  const slider = page.getByRole("slider");
  await tabTo(slider);
  const before = await slider.getAttribute("aria-valuetext");
  await page.keyboard.press("ArrowLeft");
  assert.notEqual(await slider.getAttribute("aria-valuetext"), before);
});

for (const [colorScheme, width] of [
  ["light", 1280],
  ["dark", 360],
]) {
  test(`every page fits ${width} pixels and passes axe's checks in the ${colorScheme} theme`, async (t) => {
    const { page, server } = await open(t, { colorScheme, viewport: { width, height: 800 }, reducedMotion: "reduce" });
    await page.evaluate(axe.source);
    const check = async (heading) => {
      await page.getByRole("heading", { name: heading, level: 1 }).waitFor();
      assert.ok(
        await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
        `${heading} is too wide`,
      );
      const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
      const found = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
      assert.deepEqual(found, [], heading);
    };
    const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    assert.equal(Number(/\d+/.exec(background)) < 128, colorScheme === "dark");

    await chooseExample(page, "Diabetes path");
    await check("Sparse and low-rank recovery");
    const id = await solve(page);
    await check("Diabetes path");
    const other = await server.submit({ name: "a_long_name_".repeat(8), problem: SMALL });
    await page.goto("/#/jobs");
    await check("Jobs");
    await page.goto(`/#/compare?jobs=${id},${other.id}`);
    await check("Comparison");
    await page.goto("/#/reference");
    await page.getByText("Submit a job").click();
    await check("API reference");
  });
}

test("the reference has every route, can be searched, and links to its schemas", async (t) => {
  const { page, server } = await open(t);
  await page.getByRole("link", { name: "API" }).click();
  const { paths } = await server.json("/assets/openapi.json");
  await page.getByRole("heading", { name: "API reference" }).waitFor();
  assert.equal(await page.locator(".method").count(), Object.values(paths).flatMap(Object.keys).length);

  await page.getByRole("searchbox").fill("post idempotency");
  const entry = page.locator(".entry:visible");
  await entry.getByText("Submit a job").click();
  await button(entry, "JobRequest").click();
  await page.locator("[data-key=JobRequest]").getByRole("cell", { name: "priority", exact: true }).waitFor();
});
