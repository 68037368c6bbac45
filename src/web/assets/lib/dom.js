// Building elements. Strings only ever become text nodes, so no name or message can turn into markup.

/** `h("a.button", {href, onclick}, "text", child)`. Attributes and children that are null or false are left out. */
export const h = (selector, ...children) => build((tag) => document.createElement(tag), selector, children);

/** As `h`, for the elements of SVG. */
export function svg(selector, ...children) {
  return build((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag), selector, children);
}

function build(create, selector, children) {
  const [tag, ...classes] = selector.split(".");
  const element = create(tag);
  if (classes.length) element.setAttribute("class", classes.join(" "));
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** Replaces the children of `element`, by the rules of `h`. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isShown));
  return element;
}

const isShown = (value) => value !== null && value !== undefined && value !== false;

let lastId = 0;
export const newId = () => `element-${++lastId}`;

/** Text in which `backticks` mark code. */
export const prose = (text = "") => text.split(/`([^`]*)`/).map((piece, k) => (k % 2 ? h("code", piece) : piece));

/** `tone` is `error`, `warning` or `info`. */
export const notice = (tone, text) => h(`p.notice.${tone}`, { role: tone === "error" && "alert" }, prose(text));

export function card(title, ...content) {
  return h("section.card", h("h2", title), content);
}

/** Each option is a value, or a value and its label. */
export function select(options, value, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const choices = pairs.map(([key, label]) => h("option", { value: key, selected: key === value }, label));
  return h("select", attributes, choices);
}

/** A table that scrolls sideways, by keyboard too, where the screen is too narrow for it. */
export function table(label, headings, body) {
  const header = headings.map((heading) => (heading.tagName === "TH" ? heading : h("th", heading)));
  const content = h("table", h("thead", h("tr", header)), Array.isArray(body) ? h("tbody", body) : body);
  return h("div.scroller", { role: "group", "aria-label": label, tabindex: 0 }, content);
}

export const unseen = (text) => h("span.unseen", text);

/** A button for work that takes time and may fail. `report` gets the error, or null at the start. */
export function actionButton(selector, label, action, report) {
  const button = h(selector, { type: "button", onclick: () => whileBusy(button, action, report) }, label);
  return button;
}

/** The button is not disabled meanwhile, because it would lose the keyboard's focus. */
export async function whileBusy(button, action, report) {
  if (button.ariaBusy) return;
  button.ariaBusy = "true";
  report(null);
  try {
    await action();
  } catch (error) {
    report(error);
  }
  button.ariaBusy = null;
}

/** A place for the latest error, and the `report` that fills or empties it. */
export function errorSlot() {
  const element = h("div.slot");
  const text = ({ field, message }) => (field ? `\`${field}\`: ${message}` : message);
  const report = (error) => fill(element, error && error.name !== "AbortError" && notice("error", text(error)));
  return { element, report };
}
