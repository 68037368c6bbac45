// The cells of a table, as text: `{rows, labels}`, with all its rows or, of a large one, the first.

import { request } from "../api/client.js";
import { size } from "../lib/tensor.js";

/** The server writes a whole table before it sends any of it. */
const MOST_ENTRIES = 2e6;
const [SERVER_CHARACTERS, FILE_BYTES] = [16e6, 2e6];

/** The rows of an upload's first member. Null where they are out of reach. */
export async function rowsOfUpload(description, file) {
  const { shape, sparse, dtype } = description;
  if (shape.length !== 2 || sparse || dtype === "complex128") return null;
  return size(shape) <= MOST_ENTRIES ? storedRows(description) : file && fileRows(description, file);
}

/** The rows as the server read them, in whatever format they came. */
export async function storedRows({ id, columns, has_row_labels, members = [] }, characters = SERVER_CHARACTERS) {
  const query = { format: "csv", name: members.length > 1 ? members[0].name : null };
  const response = await request(`v1/arrays/${id}/data`, { query });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let [text, chunk] = ["", null];
  while (text.length < characters && !(chunk = await reader.read()).done) text += chunk.value;
  await reader.cancel();
  // The apostrophe is the server's, which keeps a spreadsheet from running the cell.
  const lines = parse(text, ",").map((cells) => cells.map((cell) => cell.replace(/^'(?=\s*[=+@-])/, "")));
  return labelled(lines.slice(columns || has_row_labels ? 1 : 0, chunk.done ? undefined : -1), has_row_labels);
}

async function fileRows({ shape, has_row_labels, detected = {} }, file) {
  const { format, gzip, separator, encoding, header, skipped_lines = 0 } = detected;
  if (format !== "csv" || gzip || !/^[,;|\t]$/.test(separator)) return null;
  const text = new TextDecoder(encoding).decode(await file.slice(0, FILE_BYTES).arrayBuffer());
  const lines = parse(text, separator).slice(skipped_lines + (header ? 1 : 0), -1);
  const whole = lines.filter((cells) => cells.length === shape[1] + (has_row_labels ? 1 : 0));
  return whole.length ? labelled(whole, has_row_labels) : null;
}

function labelled(rows, hasLabels) {
  return { labels: hasLabels ? rows.map((cells) => cells.shift()) : null, rows };
}

/** A line counts once it has ended. */
function parse(text, separator) {
  const cell = new RegExp(`(?:"([^"]*(?:""[^"]*)*)"|([^${separator}\\r\\n]*))([${separator}]|\\r\\n?|\\n)`, "gy");
  const lines = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cell)) {
    lines.at(-1).push(plain ?? quoted.replaceAll('""', '"'));
    if (end !== separator) lines.push([]);
  }
  return lines.slice(0, -1);
}
