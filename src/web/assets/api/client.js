// Requests to the API. Paths are relative to the page, so that it also works under a proxy's prefix.

import { h } from "../lib/dom.js";
import { decodeNpy } from "../lib/tensor.js";
import { apiKey, askForKey } from "./key.js";

/** A refusal, with the `field` at fault if it has one. The status is 0 where no answer came. */
export class ApiError extends Error {
  constructor(status, { detail, field }) {
    super(detail);
    Object.assign(this, { status, field, isPassing: status === 0 || status === 429 || status >= 500 });
  }
}

export function address(path, query = {}) {
  const url = new URL(path, document.baseURI);
  url.search = new URLSearchParams(Object.entries(query).filter(([, value]) => (value ?? "") !== ""));
  return url;
}

async function send(path, { query, headers, ...options }, key) {
  const authorization = key && { Authorization: `Bearer ${key}` };
  try {
    return await fetch(address(path, query), { ...options, headers: { ...headers, ...authorization } });
  } catch {
    options.signal?.throwIfAborted();
    throw new ApiError(0, { detail: "The server does not answer." });
  }
}

const isAccepted = async (key) => (await send("v1/jobs", { query: { limit: 1 } }, key)).status !== 401;

/** Takes the options of `fetch`, and `query`. If the server wants a key, it asks the user and tries again. */
export async function request(path, options = {}) {
  let response = await send(path, options, apiKey());
  if (response.status === 401 && (await askForKey(isAccepted))) response = await send(path, options, apiKey());
  if (response.ok) return response;
  const fallback = { detail: `The server answered with status ${response.status}.` };
  throw new ApiError(response.status, { ...fallback, ...(await response.json().catch(() => ({}))) });
}

export const json = async (path, options) => (await request(path, options)).json();

let kinds, specification;

/** The kinds of problem, as `GET /v1/problems` describes them. */
export const catalogue = async () => (kinds ??= (await json("v1/problems")).problems);

/** The options that an upload takes, as OpenAPI parameters. */
export async function readOptions() {
  specification ??= await json("assets/openapi.json");
  return specification.paths["/v1/arrays"].post.parameters.filter((option) => option.in === "query");
}

export const upload = (file, query) => json("v1/arrays", { method: "POST", body: file, query });

export function submit(job) {
  return json("v1/jobs", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(job),
  });
}

export const cancel = (id, headers) => json(`v1/jobs/${id}/cancel`, { method: "POST", headers });

/** An upload or an output, or the member `name` of one. */
export async function tensor({ id, name }, signal) {
  const response = await request(`v1/arrays/${id}/data`, { query: { format: "npy", name }, signal });
  return decodeNpy(await response.arrayBuffer());
}

/** Saves a file. A link cannot carry a key, so with one the file passes through memory. */
export async function download(path, format, name, range) {
  const stop = new AbortController();
  // Asking first keeps a refusal on the page, where a link would save it as the file.
  const response = await request(path, { query: { format, range: range?.join() }, signal: stop.signal });
  const href = apiKey() ? URL.createObjectURL(await response.blob()) : response.url;
  stop.abort();
  save(href, `${name}.${format}`);
}

/** Saves the document that is the one cell of a text array. */
export async function downloadDocument(path, format, name) {
  const [text] = await json(path, { query: { format: "json" } });
  save(URL.createObjectURL(new Blob([text])), `${name}.${format}`);
}

function save(href, download) {
  h("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
