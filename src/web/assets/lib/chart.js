// Charts, in SVG. They follow the width of their place, and their colours are the theme's own CSS variables.

import { axis } from "../chart/axis.js";
import { cursor } from "../chart/cursor.js";
import { curve } from "../chart/curve.js";
import { frame } from "../chart/frame.js";
import { grid, markLines } from "../chart/guides.js";
import { legend } from "../chart/legend.js";
import { band, shape } from "../chart/shapes.js";
import { fill, h, svg } from "./dom.js";

const SERIES_COLOURS = 10;
/** Curves whose xs differ seldom have a point right at the cursor, so one within this many pixels is read. */
const OVERLAY_REACH = 30;

/** The name of the k-th colour for a series. */
export const seriesColour = (k) => `series-${(k % SERIES_COLOURS) + 1}`;

/**
 * - `label` says what the chart shows, for those who cannot see it.
 * - `x` and `y` are axes: see `axis`. `x` also has a `label`, and may be `reversed`.
 * - `series` are `{label, colour, shape, width, dash, unlisted}`. A shape is `line` (the default), `points` or `stems`.
 * - `band` shades between two series, by index.
 * - `height` is in pixels, without the legend.
 */
export const chart = (spec) => new Chart({ height: 240, ...spec });

class Chart extends HTMLElement {
  #spec;
  #axes;
  #legend;
  #cursor;
  #plot;
  #picture = svg("svg");
  #data = { curves: [], span: [], marks: [], reach: 0 };
  #width = 0;
  #resizing = new ResizeObserver(([{ contentRect }]) => this.#resize(contentRect.width));

  constructor(spec) {
    super();
    this.#spec = spec;
    this.#axes = { x: axis(spec.x), y: axis(spec.y) };
    this.#legend = legend(spec, this.#axes, () => this.#draw());
    this.#cursor = cursor(this.#legend.read);
    this.#plot = h("div.plot", { "aria-hidden": "true" }, this.#picture, this.#cursor.element);
    this.#plot.style.height = `${spec.height}px`;
    this.setAttribute("role", "figure");
    this.setAttribute("aria-label", spec.label);
    fill(this, this.#plot, this.#legend.element);
  }

  /** Shows `[xs, ys, ys, …]`, with xs rising. A mark, `{x, label}` or `{y, label}`, is a line across the chart. */
  show([xs, ...columns], marks = []) {
    this.dataset.points = xs.length;
    const pairs = columns.map((ys) => [xs, ys]);
    return this.#update(pairs, marks, 0);
  }

  /** Shows one `[xs, ys]` for each series, where their xs differ. */
  overlay(pairs, marks = []) {
    this.dataset.points = new Set(pairs.flatMap(([xs]) => Array.from(xs))).size;
    return this.#update(pairs, marks, OVERLAY_REACH);
  }

  connectedCallback() {
    this.#resizing.observe(this.#plot);
  }

  disconnectedCallback() {
    this.#resizing.disconnect();
  }

  #update(pairs, marks, reach) {
    const curves = pairs.map(([xs, ys], k) => ({ series: this.#spec.series[k], ...curve(xs, ys, this.#axes) }));
    this.#data = { curves, span: curves.flatMap(({ span }) => span), marks, reach };
    this.#draw();
    return this;
  }

  #resize(width) {
    if (width === this.#width) return;
    this.#width = width;
    this.#draw();
  }

  #draw() {
    if (!this.#width) return;
    const [spec, axes, { curves, span, marks, reach }] = [this.#spec, this.#axes, this.#data];
    const shown = curves.filter(({ series }) => this.#legend.isShown(series));
    const levels = [...shown.flatMap(({ extent }) => extent), ...marks.map((mark) => axes.y.place(mark.y))];
    const view = frame({ ...spec, width: this.#width }, axes, span, levels);
    fill(
      this.#picture,
      grid(view, spec.x.label),
      spec.band && curves.length > 0 && band(view, ...spec.band.map((k) => curves[k])),
      shown.map((curve) => shape(view, curve)),
      markLines(view, axes, marks),
    );
    this.#cursor.follow(view, shown, reach);
  }
}

customElements.define("pursuit-chart", Chart);
