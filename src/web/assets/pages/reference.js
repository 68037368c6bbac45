// The API reference, from what the running server says of itself.

import { json } from "../api/client.js";
import { h } from "../lib/dom.js";
import { functionEntry, kindEntry, operationEntry, schemaEntry } from "../reference/entries.js";

export async function referencePage({ signal }) {
  const documents = ["v1/problems", "assets/openapi.json"].map((path) => json(path, { signal }));
  const [{ problems, functions }, specification] = await Promise.all(documents);
  const { info, tags, paths, components } = specification;
  const operations = Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map((pair) => [path, ...pair]),
  );
  const routes = tags.map(({ name, description }) => {
    const own = operations.filter(([, , { tags }]) => tags.includes(name));
    return section(
      name,
      description,
      own.map((operation) => operationEntry(...operation)),
    );
  });
  const schemas = Object.keys(components.schemas)
    .sort()
    .map((name) => schemaEntry(name, components.schemas[name]));
  const sections = [
    ...routes,
    section("Kinds of problem", "What goes in a job's problem", problems.map(kindEntry)),
    section("Functions", "What f and g of a composite problem may be", functions.map(functionEntry)),
    section("Schemas", "The bodies of requests and replies", schemas),
  ];
  const entries = sections.flatMap((section) => [...section.querySelectorAll(".entry")]);
  const empty = h("p.empty", { hidden: true }, "Nothing matches.");

  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    for (const entry of entries) entry.hidden = !words.every((word) => entry.textContent.toLowerCase().includes(word));
    for (const section of sections) section.hidden = !section.querySelector(".entry:not([hidden])");
    empty.hidden = entries.some(({ hidden }) => !hidden);
  }
  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the reference",
    oninput: filter,
  });

  function followLink({ target }) {
    const entry = entries.find(({ dataset }) => dataset.key === target.dataset.target);
    if (!entry) return;
    search.value = "";
    filter();
    entry.open = true;
    entry.firstChild.focus({ preventScroll: true });
    entry.scrollIntoView();
  }

  return h(
    "div.stack",
    { onclick: followLink },
    h(
      "header.heading",
      h(
        "div",
        h("h1", "API reference"),
        h("p.about", `Version ${info.version}`, h("a", { href: "openapi.yaml" }, "openapi.yaml")),
      ),
      h("div", search),
    ),
    sections,
    empty,
  );
}

function section(title, about, entries) {
  const heading = h("h2", title[0].toUpperCase() + title.slice(1), " ", h("span.help", about));
  return h("section.card", heading, h("div", entries));
}
