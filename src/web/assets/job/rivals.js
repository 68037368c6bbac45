// Running a job's problem again by other methods, to compare them.

import { submit } from "../api/client.js";
import { actionButton, card, errorSlot, fill, h } from "../lib/dom.js";
import { field } from "../lib/field.js";
import { methodOf, requestOf } from "./state.js";

export function rivals(job, kind) {
  const others = kind.methods.filter((method) => method !== "auto" && method !== methodOf(job));
  const choices = others.map((method) => {
    const box = h("input", { type: "checkbox" });
    const spec = { path: method, label: h("code", method), about: kind.method_details[method].about };
    return { method, box, element: field(spec, box), id: null };
  });

  /** Says whether the method was accepted. One that was is not submitted again when the user retries. */
  async function start(choice) {
    const fault = fill(choice.element.querySelector(".fault"));
    // A method's options are its own.
    const solver = { ...job.solver, method: choice.method, options: undefined };
    try {
      choice.id ??= (await submit({ ...requestOf(job), solver })).id;
    } catch (error) {
      fill(fault, error.message);
    }
    return choice.id !== null;
  }

  async function compare() {
    const chosen = choices.filter(({ box }) => box.checked);
    if (!chosen.length) throw new Error("Choose at least one method.");
    const accepted = await Promise.all(chosen.map(start));
    if (accepted.every(Boolean)) location.hash = `#/compare?jobs=${[job.id, ...chosen.map(({ id }) => id)]}`;
  }

  const errors = errorSlot();
  return card(
    ["Compare ", h("code", methodOf(job)), " with"],
    h(
      "div.fields",
      choices.map(({ element }) => element),
    ),
    errors.element,
    h("div", actionButton("button.primary", "Run and compare", compare, errors.report)),
  );
}
