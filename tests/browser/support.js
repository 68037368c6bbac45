// A server and a browser tab of each test's own.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const BINARY = process.env.PURSUIT_BIN ?? join(process.env.CARGO_TARGET_DIR ?? inRepository("target"), "debug/pursuit");
const OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];

export class Server {
  folder = mkdtempSync(join(tmpdir(), "pursuit-browser-"));
  #process;

  /** Started again, it keeps its data and its port. */
  async start(...flags) {
    const listen = this.url ? new URL(this.url).host : "127.0.0.1:0";
    const options = { env: { PURSUIT_LOG: "error" }, stdio: ["ignore", "pipe", "inherit"] };
    this.#process = spawn(
      BINARY,
      ["serve", "--listen", listen, "--data-dir", join(this.folder, "data"), ...flags],
      options,
    );
    const exited = once(this.#process, "exit").then(() => ["the server exited"]);
    const [greeting] = await Promise.race([once(createInterface(this.#process.stdout), "line"), exited]);
    this.url = /http:\S+/.exec(greeting)?.[0] ?? assert.fail(greeting);
  }

  async kill() {
    if (this.#process?.kill("SIGKILL")) await once(this.#process, "exit");
  }

  async remove() {
    await this.kill();
    rmSync(this.folder, { recursive: true });
  }

  async json(path, options) {
    const response = await fetch(this.url + path, options);
    assert.ok(response.ok, await response.clone().text());
    return response.json();
  }

  submit(job) {
    return this.json("/v1/jobs", { method: "POST", body: JSON.stringify(job) });
  }
}

export function launchBrowser() {
  const found = execFileSync("sh", ["-c", 'command -v "${CHROMIUM:-chromium}"'], { encoding: "utf8" });
  return chromium.launch({ executablePath: found.trim(), args: ["--disable-gpu", ...OFFLINE], timeout: 300_000 });
}

/**
 * Opens the page of a new server. `flags` may be a function of the server; the rest are options of Playwright's page.
 * The test fails if a script throws, a module is missing, or the content security policy blocks anything.
 */
export async function open(t, { flags = [], ...options } = {}) {
  const [server, browser, faults] = [new Server(), await launchBrowser(), []];
  t.after(async () => {
    await browser.close();
    await server.remove();
    assert.deepEqual(faults, []);
  });
  await server.start(...(typeof flags === "function" ? flags(server) : flags));
  const page = await browser.newPage({ baseURL: server.url, ...options });
  page.setDefaultTimeout(Number(process.env.BROWSER_TIMEOUT_MS ?? 300_000));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => {
    const isRefusal = message.text().startsWith("Failed to load resource") && message.location().url.includes("/v1/");
    if (message.type() === "error" && !isRefusal) faults.push(message.text());
  });
  await page.goto("/");
  await page.locator("h1").waitFor();
  return { page, server };
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });

export const field = (page, path) => page.locator(`[data-field="${path}"]`);

export const control = (page, path) => field(page, path).locator("input, select, textarea").first();

export const outcome = (scope, text) => scope.locator(".badge", { hasText: text }).first().waitFor();

export async function chooseExample(page, name) {
  await page.getByRole("button", { name }).click();
  await page.locator(".example[aria-pressed=true]:not([aria-busy])", { hasText: name }).waitFor();
}

export function chooseFile(page, name, content) {
  return page.locator("input[type=file]").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(content) });
}

export const csv = (header, count, row) =>
  [header, ...Array.from({ length: count }, (_, i) => row(i).join())].join("\n");

export const question = (page) => page.getByLabel("Which column do you want to predict?");

/** Unfolds the form that a table's question stands for. */
export async function openSettings(page) {
  await question(page).waitFor();
  if (!(await page.locator(".settings[open]").count())) await page.getByText("All settings").click();
}

/** Submits the form, waits for the job to converge and be drawn, and gives its id. */
export async function solve(page) {
  await button(page, "Solve").click();
  assert.equal(await page.locator(".badge:not(.plain, .busy)").innerText(), "converged");
  await page.getByText("Drawing the result…").waitFor({ state: "detached" });
  await page.locator(".answer[aria-busy]").waitFor({ state: "detached" });
  return page.url().split("/").pop();
}

/** The red, green and blue of each pixel of a picture on the page, by rows. */
export function drawn(page, name) {
  return page.getByRole("img", { name }).evaluate((canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return Array.from(data).filter((_, p) => p % 4 < 3);
  });
}

export const SMALL = {
  kind: "lasso",
  A: [
    [1, 0.5, 0],
    [0.3, 1, 0.2],
    [1, 1, 0.7],
    [0, 0.4, 1],
  ],
  y: [1, 2, 3, 1],
  lambda: 0.1,
};

/** A step this short takes the job nowhere, so it runs until it is cancelled. */
export const ENDLESS = {
  problem: SMALL,
  solver: { method: "ista", options: { step: 1e-12 }, max_iterations: 1e12 },
};
