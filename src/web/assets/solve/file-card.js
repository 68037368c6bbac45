// A file on the form: how it was read, a look at it, and the options that read it another way.

import { upload } from "../api/client.js";
import { addNotes } from "../api/notes.js";
import { actionButton, errorSlot, fill, h, notice } from "../lib/dom.js";
import { choiceEditor, numberEditor, readAll, showBesideField, textEditor } from "../lib/field.js";
import * as format from "../lib/format.js";
import { firstLines, preview } from "./preview.js";

const SEPARATORS = { ",": "comma", ";": "semicolon", "\t": "tab", " ": "space" };

export class FileCard {
  /** What the server said of the upload; null until it has been read. */
  description = null;
  /** The query that it was read with. */
  options = {};
  #facts = h("ul.facts");
  #body = h("div.stack.slot");
  #errors = errorSlot();

  /** `file` is null for an array that is already on the server. `readOptions` are the upload's OpenAPI parameters. */
  constructor({ name, file, readOptions, onChange, onRemove }) {
    Object.assign(this, { name, file });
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
      this.show(await upload(this.file, this.options));
      addNotes(this.description.id, { file: this.name });
    } catch (error) {
      fill(this.#facts, h("li", "not read"));
      fill(this.#body, await firstLines(this.file));
      this.#report(error);
    }
  }

  show(description) {
    this.description = description;
    const look = h("div.slot");
    const notes = (description.detected?.notes ?? []).map((note) => notice("info", note));
    fill(
      this.#facts,
      facts(description).map((fact) => h("li", fact)),
    );
    fill(this.#body, notes, look);
    preview(description, this.file).then((content) => fill(look, content), this.#errors.report);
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
