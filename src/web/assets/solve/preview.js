// A look at an upload that is no table, as the server read it.

import { tensor } from "../api/client.js";
import { h, table } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { size } from "../lib/tensor.js";
import { thumbnails } from "../pictures/images.js";

const MOST_ENTRIES = 2e6;
const [ROWS, COLUMNS] = [4, 16];

/** `pixels` are its entries, where it may be a picture. */
export async function preview(description, file, pixels) {
  const { shape, dtype, members = [], text_columns } = description;
  if (pixels) return thumbnails(pixels);
  if (members.length > 1) return memberTable(members);
  if (size(shape) > MOST_ENTRIES || dtype === "text" || text_columns) return file && firstLines(file);
  const array = await tensor({ id: description.id });
  return [glimpse(array, description), array.isModulus && h("p.help", "These are the moduli of the entries.")];
}

function glimpse(array, { shape, columns }) {
  if (shape.length === 1) return h("p.entries", entries(array.data.subarray(0, 8)).join(",  "), shape[0] > 8 && ",  …");
  const isPicture = shape.length === 3 || (!columns && Math.min(...shape) > COLUMNS);
  return isPicture ? thumbnails(array) : firstRows(array, columns);
}

const entries = (values) => Array.from(values, (value) => format.number(value, 5));

function firstRows(array, names) {
  const [height, width] = array.shape;
  const indices = (count) => [...Array(count).keys()];
  const shown = indices(Math.min(width, COLUMNS));
  const line = (tag, cells) => [...cells, ...(width > COLUMNS ? ["…"] : [])].map((cell) => h(`${tag}.number`, cell));
  const row = (i) => h("tr", line("td", entries(shown.map((j) => array.at(i, j)))));
  const headings = shown.map((j) => names?.[j] ?? j);
  return table("The first rows", line("th", headings), indices(Math.min(height, ROWS)).map(row));
}

function memberTable(members) {
  const row = ({ name, shape, dtype, sparse }) =>
    h("tr", h("td", name), h("td", format.shape(shape)), h("td", dtype, sparse && ", sparse"));
  return table("The arrays in the file", ["Name", "Shape", "Type"], members.map(row));
}

/** The start of a file as it is written, if it is text. */
export async function firstLines(file) {
  // A folder is dropped like a file, and cannot be read.
  const text = await file
    .slice(0, 2000)
    .text()
    .catch(() => "");
  if (!text || text.includes("\0")) return null;
  return h("pre.lines", { tabindex: 0 }, text.split(/\r\n?|\n/, ROWS + 2).join("\n"));
}
