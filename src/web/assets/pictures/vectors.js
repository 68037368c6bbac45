// Vectors: coefficients by name, spikes, signals and singular values.

import { chart } from "../lib/chart.js";
import { card, fill, h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { extent } from "../lib/tensor.js";
import { slider } from "./slider.js";

const MOST_BARS = 30;
const MOST_TEXTS = 200;
/** Up to this many singular values are bars; more are a curve. */
const SUBSCRIPTS = "₁₂₃₄₅";

const indices = (values) => Array.from(values, (_, i) => i);
const nonzeros = (values) => indices(values).filter((i) => values[i] !== 0);

export function titled(name, { isModulus } = {}) {
  return [name === "x" ? "Solution " : "Output ", h("code", isModulus ? `|${name}|` : name)];
}

/** A bar for each value, or for the largest of many. `range` fixes the scale, to compare several sets of bars. */
export function bars(values, labels, range = extent(values)) {
  const isAll = values.length <= MOST_BARS;
  const bySize = (i, j) => Math.abs(values[j]) - Math.abs(values[i]);
  const shown = isAll ? indices(values) : nonzeros(values).sort(bySize).slice(0, MOST_BARS);
  const [low, high] = [Math.min(range[0], 0), Math.max(range[1], 0)];
  const share = (length) => `${(100 * length) / (high - low || 1)}%`;
  const row = (i) => {
    const bar = h(values[i] < 0 ? "span.bar.negative" : "span.bar");
    Object.assign(bar.style, { left: share(Math.min(values[i], 0) - low), width: share(Math.abs(values[i])) });
    const cells = [h("th", { scope: "row" }, h("span", labels?.[i] ?? i)), h("td.track", values[i] !== 0 && bar)];
    return h(values[i] === 0 ? "tr.zero" : "tr", cells, h("td.number", number(values[i])));
  };
  const element = h("table.bars", h("tbody", shown.map(row)));
  element.style.setProperty("--zero", share(-low));
  const count = nonzeros(values).length;
  const rest = shown.length < count ? `; these are the ${shown.length} largest` : "";
  const caption =
    (count < values.length || !isAll) && `${number(count)} of ${number(values.length)} are not zero${rest}.`;
  return [element, h("p.help", caption)];
}

/** Stems where most entries are as good as zero, and otherwise a line. `beside` is `{label, values}`, to compare. */
function signal(name, values, beside) {
  const [low, high] = extent(values);
  if (!low && !high && !beside) return h("p.empty", "Every entry is zero.");
  const isSpike = (value) => Math.abs(value) > 1e-6 * Math.max(-low, high);
  const isSparse = values.filter(isSpike).length <= values.length / 3;
  const other = isSparse ? { colour: "series-2", shape: "points" } : { colour: "faint", width: 1 };
  const curves = [
    beside && { ...beside, ...other },
    { label: name, values, colour: "series-1", shape: isSparse ? "stems" : "line" },
  ].filter(Boolean);
  const isDrawn = (i) =>
    !isSparse || i === 0 || i === values.length - 1 || curves.some(({ values }) => isSpike(values[i]));
  const places = indices(values).filter(isDrawn);
  const columns = curves.map(({ values }) => places.map((i) => (!isSparse || isSpike(values[i]) ? values[i] : null)));
  const spec = { label: `${name} by index`, x: { label: "index", whole: true }, y: { zero: isSparse }, series: curves };
  return chart(spec).show([places, ...columns], isSparse ? [{ y: 0, colour: "faint" }] : []);
}

const suitsBars = (length, labels) => Boolean(labels) || length <= MOST_BARS / 2;

export function vectorPicture(name, array, labels, beside) {
  if (!suitsBars(array.data.length, labels)) {
    return h(
      name === "x" ? "section.card.wide" : "section.card",
      h("h2", titled(name, array)),
      signal(name, array.data, beside),
    );
  }
  return card(titled(name, array), bars(array.data, labels));
}

/** One column at a time. */
export function vectorColumns(name, array, { labels, column_labels }) {
  const [length, count] = array.shape;
  const [place, range] = [h("div.stack"), extent(array.data)];
  const show = (j) => {
    fill(place, suitsBars(length, labels) ? bars(array.column(j), labels, range) : signal(name, array.column(j)));
    return column_labels?.[j] ?? `${j + 1} of ${count}`;
  };
  return h("section.card.wide", h("h2", titled(name, array)), slider("Column", count, 0, show).element, place);
}

export function singularValues(values) {
  if (!values[0]) return card("Singular values", h("p.empty", "The matrix is zero."));
  if (values.length <= SUBSCRIPTS.length) {
    return card(
      "Singular values",
      bars(
        values,
        Array.from(SUBSCRIPTS, (digit) => `σ${digit}`),
      ),
    );
  }
  const spec = {
    label: "Singular values, in falling order",
    height: 200,
    x: { label: "index", whole: true },
    y: { log: true },
    series: [{ label: "singular value", colour: "series-1" }],
  };
  return card("Singular values", chart(spec).show([indices(values).map((i) => i + 1), values]));
}

export function textList(texts) {
  const items = texts.slice(0, MOST_TEXTS).map((text) => h("li", text));
  return h("ol.facts", items, texts.length > MOST_TEXTS && h("li", "…"));
}
