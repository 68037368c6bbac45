// Shows the page that the address names.

import { apiKey, forgetKey } from "./api/key.js";
import { h, notice } from "./lib/dom.js";
import { comparePage } from "./pages/compare.js";
import { jobPage } from "./pages/job.js";
import { jobsPage } from "./pages/jobs.js";
import { referencePage } from "./pages/reference.js";
import { solvePage } from "./pages/solve.js";

// A page is `async ({id, query, signal}) => element`. The signal aborts when the user leaves it.
const ROUTES = [
  { path: /^\/?$/, page: solvePage, section: "#/" },
  { path: /^\/jobs$/, page: jobsPage, section: "#/jobs" },
  { path: /^\/jobs\/([\w-]+)$/, page: jobPage, section: "#/jobs" },
  { path: /^\/compare$/, page: comparePage, section: "#/jobs" },
  { path: /^\/reference$/, page: referencePage, section: "#/reference" },
];

const main = document.querySelector("main");
let visit;

async function show() {
  const isFirst = !visit;
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const [path, search] = location.hash.slice(1).split("?");
  const route = ROUTES.find((route) => route.path.test(path));
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === route?.section ? "page" : null;
  }

  let content;
  try {
    if (!route) throw new Error("There is no page at this address.");
    content = await route.page({ id: route.path.exec(path)[1], query: new URLSearchParams(search), signal });
  } catch (error) {
    content = failurePage(error);
  }
  if (signal.aborted) return;
  main.replaceChildren(content);
  document.title = `${main.querySelector("h1").textContent} · pursuit`;
  if (!isFirst) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

function failurePage(error) {
  return h(
    "div.stack",
    h("h1", "This page cannot be shown"),
    notice("error", error.message),
    h("div.row", h("button", { onclick: show }, "Try again"), h("a.button", { href: "#/jobs" }, "All jobs")),
  );
}

const forget = document.querySelector("#forget-key");
const offerToForget = () => (forget.hidden = !apiKey());
forget.addEventListener("click", forgetKey);
addEventListener("keychange", offerToForget);
addEventListener("hashchange", show);
offerToForget();
show();
