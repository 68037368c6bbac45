// Choosing the columns of a table.

import { fill, h, select } from "../lib/dom.js";
import { columnFor, withColumns } from "./sources.js";

const MOST_CHIPS = 60;

/** `{element, read, set(column, isChosen)}`, where `read` gives a reference to `source`. */
export function columnPicker(name, source, value) {
  if (source.columns.length < 2) return { element: null, read: () => source.reference };
  if (source.columns.length > MOST_CHIPS || !canBeChips(source, value)) return typedColumns(name, source, value);

  const [chips, triplets] = [columnChips(name, source, value), tripletColumns(name, source, value)];
  let isTriplets = Boolean(value.triplets);
  const [body, toggle] = [h("div"), h("button.link", { type: "button", onclick: () => show(!isTriplets) })];
  const show = (asTriplets) => {
    isTriplets = asTriplets;
    fill(body, (isTriplets ? triplets : chips).element);
    toggle.textContent = isTriplets ? "As columns" : "As triplets";
    toggle.dispatchEvent(new Event("input", { bubbles: true }));
  };
  show(isTriplets);
  // Triplets make a matrix, and those have capital letters.
  const offersTriplets = isTriplets || (source.columns.length >= 3 && name !== name.toLowerCase());
  // Chips cannot put a time before its event where the table has them the other way round.
  let list;
  const showList = () => {
    list = typedColumns(name, source, { columns: chips.chosen() });
    fill(element, list.element);
    element.querySelector("input").focus();
  };
  const reorder = name === "y" && h("button.link", { type: "button", onclick: showList }, "In another order");
  const element = h("div.columns", body, offersTriplets ? toggle : reorder);
  return {
    element,
    read: () => (list ?? (isTriplets ? triplets : chips)).read(),
    set: (column, isChosen) => (list ?? chips).set(column, isChosen),
  };
}

/** Chips keep the table's own order and spelling, so they cannot stand for every selector that the API takes. */
function canBeChips(source, { columns, except, triplets }) {
  const places = (columns ?? except ?? triplets ?? []).map((column) => source.columns.indexOf(column));
  return !places.includes(-1) && (!columns || places.every((place, k) => k === 0 || place > places[k - 1]));
}

function columnChips(name, source, { columns, except = [] }) {
  const boxes = new Map();
  const chip = (column) => {
    const checked = columns ? columns.includes(column) : !except.includes(column);
    const box = h("input", { type: "checkbox", checked });
    boxes.set(column, box);
    return h("label.chip", box, h("span", column), source.isText(column) && h("small", "text"));
  };
  const chosen = () => source.columns.filter((column) => boxes.get(column).checked);
  const invert = ({ target }) => {
    const checked = !chosen().length;
    for (const box of boxes.values()) box.checked = checked;
    target.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const all = h("button.link", { type: "button", onclick: invert }, "None or all");
  return {
    element: h("div.chips", { role: "group", "aria-label": `Columns of ${name}` }, source.columns.map(chip), all),
    chosen,
    read: () => withColumns(source, chosen()),
    set: (column, isChosen) => (boxes.get(column).checked = isChosen),
  };
}

function tripletColumns(name, source, { triplets = source.columns }) {
  const roles = ["Row", "Column", "Value"];
  const controls = roles.map((_, k) => select(source.columns.map(String), String(triplets[k])));
  const labels = roles.map((role, k) => h("label", role, controls[k]));
  return {
    element: h("div.triplets", { role: "group", "aria-label": `Triplets of ${name}` }, labels),
    read: () => ({ ...source.reference, triplets: controls.map((control) => source.columns[control.selectedIndex]) }),
  };
}

function typedColumns(name, source, value) {
  const selectors = { except: "All columns but", columns: "Only the columns", triplets: "Row, column, value" };
  const initial = Object.keys(selectors).find((selector) => value[selector]);
  const selector = select(Object.entries(selectors), initial, { "aria-label": `Selector of ${name}` });
  // A name with a comma would be read back as two.
  const spell = (column) => (/,|^\s|\s$/.test(column) ? source.columns.indexOf(column) : column);
  const list = h("input", {
    type: "text",
    value: value[initial]?.map(spell).join(", "),
    placeholder: "names or indices from 0, with commas",
    "aria-label": `Columns of ${name}`,
  });
  const column = (word) => (/^\d+$/.test(word) && !source.columns.includes(word) ? Number(word) : word);
  const listed = () =>
    list.value
      .split(",")
      .map((word) => word.trim())
      .filter(Boolean)
      .map(column);
  const read = () => ({ ...source.reference, ...(listed().length && { [selector.value]: listed() }) });
  const set = (column, isChosen) => {
    if (selector.value === "triplets") return;
    // An empty list is all the columns, whatever its selector.
    if (!listed().length) selector.value = "except";
    const others = listed().filter((other) => columnFor(source, other) !== column);
    const isListed = isChosen === (selector.value === "columns");
    list.value = (isListed ? [...others, spell(column)] : others).join(", ");
  };
  return { element: h("div.typed-columns", selector, list), read, set };
}
