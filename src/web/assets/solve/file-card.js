// A file on the form: how it was read, a look at it, and the options that read it another way.

import { upload } from "../api/client.js";
import { addNotes } from "../api/notes.js";
import { actionButton, errorSlot, fill, h, notice } from "../lib/dom.js";
import { choiceEditor, numberEditor, readAll, showBesideField, textEditor } from "../lib/field.js";
import * as format from "../lib/format.js";
import { colourOf, measure, pixelsOf } from "../pictures/levels.js";
import { caption, profile } from "../table/profile.js";
import { rowsOfUpload } from "../table/rows.js";
import { markColumns, MOST_COLUMNS, tableView } from "../table/view.js";
import { firstLines, preview } from "./preview.js";

const SEPARATORS = { ",": "comma", ";": "semicolon", "\t": "tab", " ": "space" };

const ROWS = 5;

export class FileCard {
  /** What the server said of the upload; null until it has been read. */
  description = null;
  /** `{rows, labels}`, if it is a table whose cells could be had. */
  cells = null;
  /** What `measure` says of it, if it may be a picture. */
  levels = null;
  /** The query that it was read with. */
  options = {};
  #facts = h("ul.facts");
  #body = h("div.stack.slot");
  #errors = errorSlot();

  /**
   * `file` is null for an array that is already on the server. `readOptions` are the upload's OpenAPI parameters. A
   * card that `isBrief` has no preview.
   */
  constructor({ name, file, readOptions, isBrief = false, onChange, onRemove }) {
    Object.assign(this, { name, file, isBrief });
    const remove = h(
      "button.small.quiet",
      { type: "button", onclick: onRemove, "aria-label": `Remove ${name}` },
      "Remove",
    );
    this.element = h(
      "article.file.stack",
      { "aria-label": name },
      h("header", h("h3", name), this.#facts, remove),
      this.#errors.element,
      this.#body,
      file && this.#optionsPanel(readOptions, onChange),
    );
  }

  /** Uploads the file. A refusal is shown on the card. */
  async read() {
    this.description = null;
    fill(this.#facts, h("li", "uploading…"));
    try {
      await this.show(await upload(this.file, this.options));
      addNotes(this.description.id, { file: this.name });
    } catch (error) {
      fill(this.#facts, h("li", "not read"));
      fill(this.#body, await firstLines(this.file));
      this.#report(error);
    }
  }

  async show(description) {
    // The table can be fitted without a look at it.
    this.cells = isTable(description) ? await rowsOfUpload(description, this.file).catch(() => null) : null;
    const pixels = isTable(description) || this.isBrief ? null : await pixelsOf(description).catch(() => null);
    this.levels = pixels && measure(pixels);
    this.description = description;
    const look = h("div.slot");
    // The page asks for the colours.
    const applies = (note) => !(colourOf(description) && note.startsWith("colour is read as grey"));
    const notes = (description.detected?.notes ?? []).filter(applies).map((note) => notice("info", note));
    fill(
      this.#facts,
      facts(description).map((fact) => h("li", fact)),
    );
    fill(this.#body, notes, look);
    if (this.isBrief) return;
    if (this.cells && !(description.members?.length > 1)) fill(look, this.#table());
    else preview(description, this.file, pixels).then((content) => fill(look, content), this.#errors.report);
  }

  /** The columns of `cells`, as `tableView` takes them. */
  get columns() {
    const { shape, columns, text_columns = [] } = this.description;
    const texts = new Set(text_columns);
    return Array.from({ length: shape[1] }, (_, j) => {
      const name = columns?.[j] ?? String(j);
      return { name, isText: texts.has(name), cell: (i) => this.cells.rows[i][j] };
    });
  }

  /** Marks the columns with these indices in the preview. */
  mark(indices) {
    markColumns(this.element, indices);
  }

  #table() {
    const { rows, labels } = this.cells;
    const isWhole = rows.length === this.description.shape[0];
    const withNotes = (column, j) => {
      if (j >= MOST_COLUMNS) return column;
      const found = profile(rows, j, column.isText);
      if (!isWhole) return { ...column, notes: [found.type] };
      return {
        ...column,
        notes: [caption(found), found.missing > 0 && `${format.number(found.missing)} missing`].filter(Boolean),
      };
    };
    return tableView("The first rows", this.columns.map(withNotes), Math.min(ROWS, rows.length), labels);
  }

  #report(error) {
    this.#errors.report(showBesideField(this.element, error) ? null : error);
  }

  #optionsPanel(parameters, onChange) {
    const editors = Object.fromEntries(parameters.map((parameter) => [parameter.name, optionEditor(parameter)]));
    const readAgain = async () => {
      this.options = readAll(editors);
      await this.read();
      onChange();
    };
    const fields = Object.values(editors).map(({ element }) => element);
    const button = actionButton("button", "Read again", readAgain, (error) => this.#report(error));
    const onkeydown = (event) => event.key === "Enter" && event.target.matches("input") && button.click();
    return h(
      "details",
      h("summary", "Read it another way"),
      h("div.stack", h("div.fields", { onkeydown }, fields), h("div", button)),
    );
  }
}

const isTable = ({ columns, text_columns, detected }) => Boolean(columns || text_columns || detected?.format === "csv");

function optionEditor({ name, description, schema }) {
  const spec = { path: name, label: h("code", name), about: description, type: schema.type, placeholder: "detect" };
  const choices = schema.type === "boolean" ? [true, false] : schema.enum;
  if (choices) return choiceEditor({ ...spec, choices });
  return schema.type === "integer" ? numberEditor(spec) : textEditor(spec);
}

function facts({ shape, dtype, sparse, stored_entries, has_missing, members = [], detected = {} }) {
  const { separator, encoding, header, skipped_lines } = detected;
  const all = [
    members.length > 1 ? `${members.length} arrays` : format.shape(shape),
    detected.format && `${detected.gzip ? "gzipped " : ""}${detected.format}`,
    colourOf({ members, detected }) && "colour",
    detected.bits && `${detected.bits} bits`,
    encoding?.toLowerCase() !== "utf-8" && encoding,
    separator && `separator: ${SEPARATORS[separator] ?? separator}`,
    [",", "comma"].includes(detected.decimal) && "decimal comma",
    header !== undefined && (header ? "header row" : "no header"),
    detected.index && "row labels",
    skipped_lines && `${skipped_lines} ${skipped_lines === 1 ? "line" : "lines"} skipped`,
    sparse && `sparse, ${format.number(stored_entries)} entries`,
    dtype === "complex128" && "complex",
    has_missing && "missing values",
  ];
  return all.filter(Boolean);
}
