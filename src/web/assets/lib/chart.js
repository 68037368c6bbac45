// Charts, on uPlot. They follow the width of their place and the colours of the theme.

import uPlot from "../vendor/uplot/uPlot.esm.js";
import { axis } from "./axis.js";
import { h } from "./dom.js";

const DARK = matchMedia("(prefers-color-scheme: dark)");
const SERIES_COLOURS = 10;

const style = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** The name of the k-th colour for a series. */
export const seriesColour = (k) => `series-${(k % SERIES_COLOURS) + 1}`;

/**
 * - `label` says what the chart shows, for those who cannot see it.
 * - `x` and `y` are axes: see `axis`.
 * - `series` are `{label, colour, shape, dash, unlisted}`. A shape is `line` (the default), `points` or `stems`.
 * - `band` shades between two series, by index.
 */
export function chart(spec) {
  const element = h("pursuit-chart", { role: "figure", "aria-label": spec.label });
  return Object.assign(element, { spec, x: axis(spec.x), y: axis(spec.y) });
}

class Chart extends HTMLElement {
  #plot;
  #data;
  #marks = [];
  #resizing = new ResizeObserver(() => this.#plot?.setSize(this.#size()));
  #repaint = () => this.#plot.redraw(false, true);

  /** Shows `[xs, ys, ys, …]`, with xs rising. A mark, `{x, label}` or `{y, label}`, is a line across the chart. */
  show(columns, marks = []) {
    this.#data = columns.map((values, k) => Array.from(values, (k ? this.y : this.x).place));
    this.#marks = marks;
    this.#plot?.setData(this.#data);
    this.dataset.points = columns[0].length;
    return this;
  }

  /** Shows one `[xs, ys]` for each series, where their xs differ. */
  overlay(curves, marks) {
    return this.show(uPlot.join(curves), marks);
  }

  connectedCallback() {
    this.#plot = new uPlot(this.#options(), this.#data ?? [[], ...this.spec.series.map(() => [])], this);
    this.#resizing.observe(this);
    DARK.addEventListener("change", this.#repaint);
  }

  disconnectedCallback() {
    DARK.removeEventListener("change", this.#repaint);
    this.#resizing.disconnect();
    this.#plot.destroy();
    this.#plot = null;
  }

  #size() {
    return { width: this.clientWidth, height: this.spec.height ?? 240 };
  }

  #options() {
    const { x, y, spec } = this;
    const font = `12px ${style("sans")}`;
    const line = { stroke: () => style("grid"), width: 1 };
    const look = { stroke: () => style("muted"), font, labelFont: font, grid: line, ticks: { show: false } };
    const levels = () => this.#marks.filter((mark) => "y" in mark).map((mark) => y.place(mark.y));
    return {
      ...this.#size(),
      padding: [10, 22, 0, 0],
      scales: {
        x: { time: false, dir: spec.x.reversed ? -1 : 1, range: (_, low, high) => x.range([low, high], 0.015) },
        y: { range: (_, low, high) => y.range([low, high, ...levels()], 0.07) },
      },
      axes: [
        { ...look, ...x.ticks(70), label: spec.x.label, size: 26, labelSize: 18 },
        { ...look, ...y.ticks(34), size: (_, labels) => 16 + 7 * Math.max(3, ...(labels ?? []).map((t) => t.length)) },
      ],
      series: [{ label: spec.x.label, value: x.read }, ...spec.series.map((series) => seriesOptions(series, y))],
      bands: spec.band ? [{ series: spec.band.map((k) => k + 1), fill: () => style("band") }] : [],
      cursor: { y: false, drag: { x: false, setScale: false }, points: { size: 7 }, hover: { skip: [null], prox: 30 } },
      legend: { markers: { width: 0, fill: (_, k) => `var(--${spec.series[k - 1]?.colour})` } },
      hooks: { draw: [(plot) => this.#marks.forEach((mark, k) => this.#drawMark(plot, mark, k))] },
    };
  }

  #drawMark(plot, mark, k) {
    const { ctx: pen, bbox: box } = plot;
    const unit = devicePixelRatio;
    const name = "x" in mark ? "x" : "y";
    const at = plot.valToPos(this[name].place(mark[name]), name, true);
    const [right, bottom] = [box.left + box.width, box.top + box.height];
    pen.save();
    pen.strokeStyle = pen.fillStyle = style(mark.colour ?? "muted");
    Object.assign(pen, { lineWidth: unit, font: `${11 * unit}px ${style("sans")}`, textBaseline: "bottom" });
    pen.setLineDash(mark.colour ? [] : [4 * unit, 4 * unit]);
    pen.stroke(new Path2D(name === "x" ? `M${at} ${box.top}V${bottom}` : `M${box.left} ${at}H${right}`));
    const side = name === "x" && at > box.left + 0.7 * box.width ? -1 : 1;
    pen.textAlign = side < 0 ? "right" : "left";
    const [left, top] = name === "x" ? [at, box.top + 15 * (k + 1) * unit] : [box.left, at - 3 * unit];
    pen.fillText(mark.label ?? "", left + 5 * side * unit, top);
    pen.restore();
  }
}

customElements.define("pursuit-chart", Chart);

function seriesOptions({ label, colour, shape = "line", dash, width = 2, unlisted }, y) {
  const stroke = () => style(colour);
  const shapes = {
    // A line through few points shows them, or a single one would not be seen.
    line: { points: { show: (plot) => width > 0 && plot.data[0].length <= 24, size: 5, fill: stroke } },
    points: { paths: () => null, points: { show: true, size: 11, width: 1.5, fill: () => "transparent" } },
    stems: { paths: stems, width: 1.5, points: { show: true, size: 5, fill: stroke } },
  };
  return { label, stroke, width, dash, spanGaps: true, value: y.read, class: unlisted && "unlisted", ...shapes[shape] };
}

function stems(plot, k) {
  const stroke = new Path2D();
  const zero = plot.valToPos(0, "y", true);
  plot.data[k].forEach((value, i) => {
    if (!value) return;
    const left = plot.valToPos(plot.data[0][i], "x", true);
    stroke.moveTo(left, zero);
    stroke.lineTo(left, plot.valToPos(value, "y", true));
  });
  return { stroke };
}
