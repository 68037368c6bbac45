// The entries of the API reference: operations and schemas from the OpenAPI document, kinds from the catalogue.

import { codeBlock, submitCommand } from "../lib/curl.js";
import { h, prose, table } from "../lib/dom.js";

function entry(key, heading, about, ...content) {
  const summary = h("summary", h("span.entry-name", heading), h("span.help", prose(about)));
  return h("details.entry", { "data-key": key }, summary, h("div.stack", content));
}

/** A table whose rows are a name, a type and a description. */
function definitions(headings, rows) {
  const row = ({ name, required, type, about }) =>
    h("tr", h("td", h("code", name), required && h("small", " required")), h("td", type), h("td", prose(about)));
  return rows.length > 0 && table(headings[0], headings, rows.map(row));
}

const joined = (items, separator) => items.flatMap((item, k) => (k ? [separator, item] : [item]));

/** A schema in a few words. A named one is a button that leads to its entry. */
function typeOf(schema) {
  if (!schema) return null;
  if (schema.$ref) {
    const name = schema.$ref.split("/").pop();
    return h("button.link", { "data-target": name }, name);
  }
  const variants = schema.oneOf ?? schema.anyOf;
  if (variants) return joined(variants.map(typeOf), " or ");
  if (schema.allOf) return joined(schema.allOf.map(typeOf), " and ");
  const values = schema.enum ?? (schema.const && [schema.const]);
  if (values)
    return joined(
      values.map((value) => h("code", String(value))),
      ", ",
    );
  if (schema.type === "array") return ["list of ", typeOf(schema.items ?? {})];
  return [schema.type ?? "anything"].flat().join(" or ");
}

function bodies(content = {}) {
  return Object.entries(content).map(([media, { schema }]) => h("div", typeOf(schema), " ", h("small", media)));
}

export function operationEntry(path, method, { summary, description, parameters = [], requestBody, responses }) {
  const parameter = ({ name, required, schema, description, in: place }) => {
    return {
      name,
      required,
      type: [typeOf(schema), " ", h("small", `in the ${place}`)],
      about: description ?? schema.description,
    };
  };
  const response = ([name, { description, content }]) => ({ name, type: bodies(content), about: description });
  return entry(
    `${method} ${path}`,
    [h(`span.method.${method}`, method.toUpperCase()), " ", h("code", path)],
    summary,
    description && h("p", prose(description)),
    definitions(["Parameter", "Type", "Meaning"], parameters.map(parameter)),
    requestBody && h("div", h("h3", "Body"), bodies(requestBody.content)),
    definitions(["Status", "Body", "Meaning"], Object.entries(responses).map(response)),
  );
}

export function schemaEntry(name, schema) {
  const [about, ...more] = (schema.description ?? "").split("\n\n");
  return entry(
    name,
    h("code", name),
    about,
    more.map((text) => h("p", prose(text))),
    schemaBody(schema),
  );
}

function schemaBody(schema) {
  const parts = schema.allOf ?? schema.oneOf ?? schema.anyOf;
  if (parts?.some(({ properties }) => properties)) {
    return parts.map((part) => [part.description && h("h3", prose(part.description)), schemaBody(part)]);
  }
  if (!schema.properties) return h("p", typeOf(schema));
  const property = ([name, member]) => {
    return { name, required: schema.required?.includes(name), type: typeOf(member), about: member.description };
  };
  return definitions(["Field", "Type", "Meaning"], Object.entries(schema.properties).map(property));
}

export function functionEntry({ name, formula, fields, real_only }) {
  const table = definitions(["Field", "Type", "Meaning"], fields) || h("p", "It has no fields.");
  return entry(`function ${name}`, h("code", name), formula, table, real_only && h("p", "It takes real data only."));
}

export function kindEntry({ kind, about, formula, fields, methods, method_details, outputs, example }) {
  const method = ({ name, about, options }) => {
    const option = ({ name, about }) => h("div", h("code", name), " ", h("small", prose(about)));
    return h("tr", h("td", h("code", name)), h("td", prose(about)), h("td", options.map(option)));
  };
  const details = methods.map((name) => method_details[name]).filter(Boolean);
  return entry(
    kind,
    h("code", kind),
    about,
    h("p.formula", prose(formula)),
    definitions(["Field", "Type", "Meaning"], fields),
    table("Methods", ["Method", "What it is", "Options"], details.map(method)),
    h(
      "p",
      "Outputs: ",
      joined(
        outputs.map((name) => h("code", name)),
        ", ",
      ),
    ),
    codeBlock(submitCommand({ problem: example })),
    h("div", h("a.button", { href: `#/?kind=${kind}` }, "Open in the form")),
  );
}
