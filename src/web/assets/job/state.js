// What the pages say of a job, wherever it appears.

import { h } from "../lib/dom.js";
import { words } from "../lib/format.js";

export const STATES = ["queued", "running", "completed", "failed", "cancelled"];

const TONES = { queued: "plain", cancelled: "plain", running: "busy", converged: "good", failed: "bad" };

export const hasEnded = (job) => !["queued", "running"].includes(job.state);

export const titleOf = (job) => job.name || `${job.kind} ${job.id.slice(-6)}`;

export const methodOf = (job) => job.result?.method ?? job.solver.method;

const LEADING = ["predictions", "coefficients", "model", "signal", "x"];

/** `[name, output]` for each output: the answer first, and last what only certifies it. */
export function outputsOf({ result }) {
  const rank = ([name]) => (LEADING.includes(name) ? LEADING.indexOf(name) : LEADING.length + /^dual/.test(name));
  return Object.entries(result?.outputs ?? {}).sort((a, b) => rank(a) - rank(b));
}

/** The request that would run the job again. */
export const requestOf = ({ name, priority, problem, solver }) => ({
  name: name ?? undefined,
  priority: priority || undefined,
  problem,
  solver,
});

/** `completed` says only that the solver returned, so the badge of such a job says why it did. */
export function badge(job) {
  const outcome = job.state === "completed" ? job.result.status : job.state;
  return h(`span.badge.${TONES[outcome] ?? "warn"}`, words(outcome));
}

/** Each leads to the list of the jobs that have it. */
export const tagLinks = ({ tags }) =>
  tags.map((tag) => h("a.tag", { href: `#/jobs?${new URLSearchParams({ tag })}` }, tag));

/** The figures of the result, or else of the latest iteration. */
export function figuresOf({ result, progress }) {
  return result ?? { ...progress, iterations: progress?.iteration, solve_seconds: progress?.elapsed_seconds };
}

/** Adds an iteration to a history. A new attempt counts from 1 again, and replaces the one before. */
export function record(history, iteration) {
  if (history.length && history[0].attempt !== iteration.attempt) history.length = 0;
  history.push(iteration);
}
