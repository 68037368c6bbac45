// The `curl` commands that do what the page does.

import { address } from "../api/client.js";
import { apiKey } from "../api/key.js";
import { actionButton, h } from "./dom.js";

const quote = (text) => (/^[\w./:@=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** The key itself stays off the screen and out of the clipboard. */
function curl(path, query, ...words) {
  const key = apiKey() ? ['-H "Authorization: Bearer $PURSUIT_API_KEY"'] : [];
  return ["curl -s", quote(address(path, query).href), ...key, ...words].join(" ");
}

export const uploadCommand = (name, options) => curl("v1/arrays", options, "--data-binary", quote(`@${name}`));

export function submitCommand(request) {
  const headers = "-H 'Prefer: wait=60' -H 'Content-Type: application/json'";
  return curl("v1/jobs", {}, headers, "-d", quote(layOut(request)));
}

export const followCommand = (id) => curl(`v1/jobs/${id}/events`, {}, "-N");

export const downloadCommand = (path, name, format) => curl(path, { format }, "-o", quote(`${name}.${format}`));

export const documentCommand = (path, name) => curl(path, {}, "| jq -r '.[0]' >", quote(`${name}.json`));

/** JSON with a line for each member of an object that would not fit on one. */
export function layOut(value, indent = "") {
  const line = JSON.stringify(value);
  if (value?.constructor !== Object || indent.length + line.length <= 72) return line;
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  const lines = members.map(([name, member]) => `${indent}  ${JSON.stringify(name)}: ${layOut(member, `${indent}  `)}`);
  return `{\n${lines.join(",\n")}\n${indent}}`;
}

export function codeBlock(text) {
  const code = h("pre", { tabindex: 0 }, text);
  const copy = async () => {
    await navigator.clipboard.writeText(text);
    button.textContent = "Copied";
  };
  // There is no clipboard on plain HTTP beyond localhost; the selection is then the user's to copy.
  const report = (error) => error && getSelection().selectAllChildren(code);
  const button = actionButton("button.small", "Copy", copy, report);
  button.addEventListener("blur", () => (button.textContent = "Copy"));
  return h("div.code", code, button);
}
