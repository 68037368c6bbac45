// The form for a job, built from the catalogue's description of its kind.

import { fill, h, prose, select } from "../lib/dom.js";
import { choiceEditor, field, numberEditor, readAll, switchEditor, textEditor } from "../lib/field.js";
import { arrayEditor } from "./array-editor.js";
import { familyOf } from "./outcome.js";
import { selected, sourceFor } from "./sources.js";
import { suggestArrays } from "./suggest.js";

const EDITORS = { number: numberEditor, integer: numberEditor, boolean: switchEditor, choice: choiceEditor };

const TOLERANCE = { name: "tolerance", label: "Tolerance", type: "number", placeholder: "1e-6" };
const LIMITS = [
  { name: "max_iterations", label: "Most iterations", type: "integer", placeholder: "100000" },
  { name: "time_limit_seconds", label: "Time limit, in seconds", type: "number", placeholder: "3600" },
  { name: "start", label: "Starting point", type: "array" },
];

/** None of these is required, since `terms` may stand for the rest, but a problem of one's own is made of them. */
const PARTS_OF_A_SUM = ["A", "y", "f", "g", "terms"];

/** Editors by name, for fields as the catalogue describes them. */
function editorsOf(specs, prefix, values = {}, sources = []) {
  const editor = (spec) => {
    const full = { label: h("code", spec.name), ...spec, path: prefix + spec.name };
    return (EDITORS[spec.type] ?? arrayEditor)(full, values[spec.name], sources);
  };
  return Object.fromEntries(specs.map((spec) => [spec.name, editor(spec)]));
}

const elements = (editors) => Object.values(editors).map(({ element }) => element);

/** `{problem, solver, read}`: the two parts of the form, and the request that they hold. */
export function jobForm(kinds, sources, request) {
  const [problemBody, solverBody] = [h("div.stack"), h("div.stack")];
  const names = kinds.map(({ kind }) => kind);
  const kindControl = select(names, request.problem.kind, { oninput: () => changeKind() });
  const summary = h("div.kind-summary");
  let problem, solver;

  const read = (options) => ({
    ...solver.read(options),
    problem: { kind: kindControl.value, ...problem.read(options) },
  });
  const show = (request) => {
    const kind = kinds[kindControl.selectedIndex];
    problem = problemPart(kind, sources, { ...suggestArrays(kind, sources), ...request.problem });
    solver = solverPart(kind, sources, request);
    const useExample = () => show({ ...read({ lenient: true }), problem: kind.example });
    const offer =
      !sources.length && h("button.link", { type: "button", onclick: useExample }, "Fill in a tiny example");
    const hadFocus = summary.contains(document.activeElement);
    fill(summary, h("p.formula", prose(kind.formula)), h("p.help", prose(kind.about), " ", offer));
    fill(problemBody, problem.content);
    fill(solverBody, solver.content);
    if (hadFocus) problemBody.querySelector("textarea").focus();
    summary.dispatchEvent(new Event("input", { bubbles: true }));
  };
  // What was entered for one kind is kept for the next, and for a return to it.
  let entered = {};
  const changeKind = () => {
    const current = read({ lenient: true });
    entered = { ...entered, ...Object.fromEntries(problem.names.map((name) => [name, current.problem[name]])) };
    const kept = Object.entries(entered).filter(([, value]) => value !== undefined);
    show({ ...current, problem: Object.fromEntries(kept) });
  };
  show(request);

  const kindRow = h("div.kind", field({ path: "problem.kind", label: "Kind" }, kindControl), summary);
  return { problem: [kindRow, problemBody], solver: solverBody, read };
}

function problemPart(kind, sources, values) {
  const editors = editorsOf(kind.fields, "problem.", values, sources);
  if (editors.A && editors.y) followOutcome(editors, sources);

  const place = ({ name, type, required }) => {
    if (type === "boolean") return "switches";
    if (type in EDITORS) return "numbers";
    const isPart = editors.terms && PARTS_OF_A_SUM.includes(name);
    return required || isPart || values[name] !== undefined ? "arrays" : "rest";
  };
  const groups = Object.groupBy(kind.fields, place);
  const group = (name) =>
    groups[name] &&
    h(
      "div.fields",
      groups[name].map(({ name }) => editors[name].element),
    );
  const restNames = groups.rest?.map(({ name }) => name).join(", ");
  const rest = groups.rest && h("details", h("summary", "More: ", h("code", restNames)), group("rest"));
  return {
    content: [group("arrays"), group("numbers"), group("switches"), rest],
    names: Object.keys(editors),
    read: (options) => readAll(editors, options),
  };
}

/** A column that becomes the outcome stops being a predictor, until it is the outcome no longer. The family follows. */
function followOutcome({ A, y, family }, sources) {
  const outcome = () => {
    const value = readAll({ y }, { lenient: true }).y;
    const source = sourceFor(sources, value);
    return { source, columns: (source && (value.columns || value.except) && selected(source, value)) || [] };
  };
  let taken = outcome();
  y.element.addEventListener("input", () => {
    const { source, columns } = outcome();
    if (source === taken.source) for (const column of taken.columns) A.setColumn?.(source, column, true);
    const predictors = new Set(source && selected(source, readAll({ A }, { lenient: true }).A));
    taken = { source, columns: columns.filter((column) => predictors.has(column)) };
    for (const column of taken.columns) A.setColumn(source, column, false);
    // Any other family is one that the user has asked for.
    const isGuess = [undefined, "gaussian", "binomial", "multinomial"].includes(family?.read());
    if (columns.length === 1 && isGuess) family?.set(familyOf(source, columns[0]));
  });
}

function solverPart(kind, sources, { name, priority, solver = {} }) {
  const method = select(kind.methods, solver.method, { oninput: () => showMethod() });
  const methodField = field({ path: "solver.method", label: "Method" }, method);
  const optionFields = h("div.fields.slot");
  let options;
  const showMethod = (values) => {
    const details = kind.method_details[method.value] ?? { about: "The fastest for the data.", options: [] };
    // Some of a method's switches are on by default, so each has three states.
    const asChoice = (spec) => (spec.type === "boolean" ? { ...spec, type: "choice", choices: [true, false] } : spec);
    options = editorsOf(details.options.map(asChoice), "solver.options.", values);
    fill(methodField.querySelector(".help"), prose(details.about));
    fill(optionFields, elements(options));
  };
  showMethod(solver.options);

  const about = "The relative gap at which to stop.";
  const tolerance = editorsOf([{ ...TOLERANCE, about }], "solver.", solver);
  const limits = editorsOf(LIMITS, "solver.", solver, sources);
  const job = {
    name: textEditor({ path: "name", label: "Name", about: "To find the job again." }, name),
    priority: numberEditor({ path: "priority", label: "Priority", type: "integer", placeholder: "0" }, priority),
  };
  const read = (how) => {
    const settings = { method: method.value, ...readAll({ ...tolerance, ...limits }, how) };
    const own = readAll(options, how);
    return { ...readAll(job, how), solver: { ...settings, ...(Object.keys(own).length && { options: own }) } };
  };
  const content = [
    h("div.fields", methodField, elements(tolerance), job.name.element),
    optionFields,
    h(
      "details",
      h("summary", "More: priority, limits, start"),
      h("div.fields", job.priority.element, elements(limits)),
    ),
  ];
  return { content, read };
}
