// A labelled control with its help and its error. Its path is the one that the API gives in an error's `field`.

import { fill, h, newId, prose, select } from "./dom.js";

/** A fault found before the request is sent. It has the same `field` as the server's. */
export class FieldError extends Error {
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

/** `control` gets the label; `body` is what is laid out, where there is more than the control. */
export function field({ path, label, about, required }, control, body = control) {
  const [help, error] = [h("p.help", { id: newId() }, prose(about)), h("p.fault", { id: newId(), role: "alert" })];
  control.id = newId();
  control.setAttribute("aria-describedby", `${error.id} ${help.id}`);
  if (required) control.ariaRequired = "true";
  body.addEventListener("input", () => {
    fill(error);
    control.ariaInvalid = null;
  });
  const caption = h("label", { for: control.id }, label);
  const isSwitch = control.type === "checkbox";
  const parts = isSwitch ? [body, caption] : [caption, body];
  return h(isSwitch ? "div.field.switch" : "div.field", { "data-field": path }, parts, error, help);
}

// An editor is `{element, read}`. `read` gives undefined for a field left empty, and throws a FieldError.

export function textEditor(spec, value) {
  const input = h("input", { type: "text", value, placeholder: spec.placeholder, autocomplete: "off" });
  return { element: field(spec, input), read: () => input.value.trim() || undefined };
}

export function numberEditor(spec, value) {
  const text = textEditor(spec, value);
  const read = () => {
    if (text.read() === undefined) return undefined;
    const parsed = Number(text.read().replace("−", "-"));
    if (spec.type === "integer" && !Number.isInteger(parsed)) throw new FieldError(spec.path, "must be a whole number");
    if (!Number.isFinite(parsed)) throw new FieldError(spec.path, "must be a number, such as 0.5 or 1e-6");
    return parsed;
  };
  return { element: text.element, read };
}

export function switchEditor(spec, value) {
  const input = h("input", { type: "checkbox", checked: value === true });
  return { element: field(spec, input), read: () => input.checked || undefined };
}

/** The choices may be of any type. The first option leaves the matter to the server. */
export function choiceEditor(spec, value) {
  const control = select([["", spec.placeholder ?? "default"], ...spec.choices.map(String)], String(value));
  return {
    element: field(spec, control),
    read: () => spec.choices[control.selectedIndex - 1],
    set: (value) => (control.selectedIndex = spec.choices.indexOf(value) + 1),
  };
}

/** Reads editors, given by name, into an object without the empty ones. `lenient` leaves out the faulty too. */
export function readAll(editors, { lenient = false } = {}) {
  const values = {};
  for (const [name, editor] of Object.entries(editors)) {
    try {
      const value = editor.read();
      if (value !== undefined) values[name] = value;
    } catch (error) {
      if (!lenient) throw error;
    }
  }
  return values;
}

/** Puts an error beside the field within `root` that it names, and says whether there is one. Null clears them. */
export function showBesideField(root, error) {
  for (const fault of root.querySelectorAll(".fault")) fill(fault);
  for (const control of root.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;

  const isAtFault = ({ dataset }) => [".", "["].some((mark) => `${error?.field}.`.startsWith(dataset.field + mark));
  const culprit = [...root.querySelectorAll("[data-field]")].find(isAtFault);
  if (!culprit) return false;
  fill(culprit.querySelector(".fault"), prose(error.message));
  for (const details of root.querySelectorAll("details")) details.open ||= details.contains(culprit);
  const { control } = culprit.querySelector("label");
  control.ariaInvalid = "true";
  control.focus({ preventScroll: true });
  culprit.scrollIntoView({ block: "center" });
  return true;
}
