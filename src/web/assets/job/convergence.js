// The gap and the objective of one job, by iteration.

import { chart } from "../lib/chart.js";
import { card, fill, h } from "../lib/dom.js";

/** A gap of 0 is drawn at the precision of a double. That of a start at an objective of 0 would flatten the rest. */
export const GAP_AXIS = { log: true, floor: 1e-16, ceiling: 1e4 };

const ITERATIONS = { label: "iteration", whole: true };

/** Fewer points make no curve. */
const LEAST_POINTS = 3;

const PANELS = [
  {
    title: "Relative gap",
    axis: () => GAP_AXIS,
    hasTolerance: true,
    series: [
      { key: "relative_gap", label: "relative gap", colour: "series-1" },
      { key: "infeasibility", label: "infeasibility", colour: "series-2", needsNonzero: true },
    ],
  },
  {
    title: "Objective",
    axis: (history) => ({ log: history.at(-1).objective > 0 }),
    series: [
      { key: "objective", label: "objective", colour: "series-1" },
      { key: "dual_objective", label: "dual bound", colour: "series-3", dash: [6, 4] },
    ],
  },
];

/** `{element, show}`. A panel or a curve is left out until the history has enough values for it. */
export function convergence(tolerance) {
  const element = h("div.panels.slot");
  let [layout, charts] = [null, []];

  function show(history) {
    const isKnown = ({ key, needsNonzero }) =>
      history.filter((at) => Number.isFinite(at[key])).length >= LEAST_POINTS &&
      (!needsNonzero || history.some((at) => at[key]));
    const panels = PANELS.map((panel) => ({ ...panel, series: panel.series.filter(isKnown) }))
      .filter(({ series }) => series.length)
      .map((panel) => ({ ...panel, label: `${panel.title} by iteration`, x: ITERATIONS, y: panel.axis(history) }));
    if (layout !== JSON.stringify(panels)) {
      [layout, charts] = [JSON.stringify(panels), panels.map((panel) => chart({ ...panel, height: 210 }))];
      fill(
        element,
        panels.map(({ title }, k) => card(title, charts[k])),
      );
    }
    panels.forEach(({ series, hasTolerance }, k) => {
      const columns = ["iteration", ...series.map(({ key }) => key)].map((key) => history.map((at) => at[key]));
      charts[k].show(columns, hasTolerance ? [{ y: tolerance, label: "tolerance" }] : []);
    });
  }
  return { element, show };
}
