// The editor of a field that takes an array, an operator or a structure: from one of the files, or typed as JSON.

import { fill, h, select } from "../lib/dom.js";
import { field, FieldError } from "../lib/field.js";
import { columnPicker } from "./columns.js";
import { sourceFor } from "./sources.js";

const HINTS = {
  array: "[1, 2, 3]",
  operator: '[[1, 0], [0, 1]] or {"operator": "dct", "shape": [8]}',
  structure: "a name, a number, a list or an object",
  terms: '[{"f": "l1", "A": [[1, -1]], "y": [0]}]',
  basis: '{"operator": "wavelet", "shape": [64, 64], "wavelet": "db4"}',
};

export function arrayEditor(spec, value, sources) {
  const initial = sourceFor(sources, value);
  const typed = h("textarea", { rows: 1, spellcheck: "false", placeholder: HINTS[spec.name] ?? HINTS[spec.type] });
  if (value !== undefined && !initial) typed.value = JSON.stringify(value);
  const readTyped = () => {
    if (spec.type === "structure" && /^[a-z]\w*$/.test(typed.value.trim())) return typed.value.trim();
    try {
      return typed.value.trim() ? JSON.parse(typed.value) : undefined;
    } catch {
      throw new FieldError(spec.path, `is not JSON; write it like \`${HINTS[spec.name] ?? HINTS.array}\``);
    }
  };
  if (!sources.length) return { element: wide(field(spec, typed)), read: readTyped };

  typed.ariaLabel = `${spec.name} as JSON`;
  const options = [...sources.map(({ label }, k) => [k, label]), ["typed", "Typed in"]];
  const origin = select(options, initial ? sources.indexOf(initial) : "typed", { oninput: () => show({}) });
  const detail = h("div.slot");
  let picker;
  const show = (value) => {
    const source = sources[origin.value];
    picker = source ? columnPicker(spec.name, source, value) : { element: typed, read: readTyped };
    fill(detail, picker.element);
  };
  show(value);
  return {
    element: wide(field(spec, origin, h("div.array", origin, detail))),
    read: () => picker.read(),
    setColumn: (source, column, isChosen) => sources[origin.value] === source && picker.set?.(column, isChosen),
  };
}

function wide(element) {
  element.classList.add("wide");
  return element;
}
