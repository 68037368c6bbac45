// What a form can draw arrays from. A source is an upload, or one member of an upload that has several.

import { shape } from "../lib/format.js";
import { colourOf } from "../pictures/levels.js";

/** `files` are `{name, description, cells, levels}`. A source's `columns` are what a selector takes: names, or else indices. */
export function sourcesOf(files) {
  return files.flatMap(({ name: file, description, cells, levels }) => {
    const colour = colourOf(description);
    const members = description.members?.length > 1 ? description.members : [{ ...description, name: undefined }];
    return [...members, ...(colour ? [colour] : [])].map((member, k) => ({
      reference: { id: description.id, ...(member.name && { name: member.name }) },
      title: member.name ?? file.replace(/\..*/, ""),
      label: `${member.name ? `${member.name} in ${file}` : file} (${shape(member.shape)})`,
      file,
      shape: member.shape,
      range: description.detected?.range,
      levels,
      isColourOfPicture: member === colour,
      separator: description.detected?.separator,
      hasMissing: k === 0 && description.has_missing,
      rows: k === 0 ? cells?.rows : undefined,
      hasNames: Boolean(member.columns),
      columns: columnsOf(member),
      isText: (column) => k === 0 && (description.text_columns ?? []).includes(String(column)),
    }));
  });
}

/** A name that several columns share selects none of them, so those go by index. */
function columnsOf({ shape, columns = [] }) {
  if (shape.length !== 2) return [];
  const counts = new Map();
  for (const name of columns) counts.set(name, (counts.get(name) ?? 0) + 1);
  return Array.from({ length: shape[1] }, (_, j) => (columns[j] && counts.get(columns[j]) === 1 ? columns[j] : j));
}

export function sourceFor(sources, value) {
  const ofUpload = sources.filter(({ reference }) => reference.id === value?.id);
  const named = (name) => ofUpload.find(({ reference }) => reference.name === name);
  return named(value?.name) ?? named(undefined);
}

/** The column that the server takes a name or an index for, if any. */
export function columnFor({ columns }, wanted) {
  if (typeof wanted === "number") return columns[wanted];
  const plain = (name) =>
    String(name)
      .replace(/[\s_]+/g, " ")
      .trim()
      .toLowerCase();
  return columns.includes(wanted) ? wanted : columns.find((column) => plain(column) === plain(wanted));
}

/** The columns of `source` that a field's value selects. Undefined if it is not some columns of that source. */
export function selected(source, value) {
  if (!sourceFor([source], value) || value.triplets) return undefined;
  const found = (list) => list.map((each) => columnFor(source, each)).filter((column) => column !== undefined);
  if (value.columns) return found(value.columns);
  const except = new Set(found(value.except ?? []));
  return source.columns.filter((column) => !except.has(column));
}

/** The reference to some columns of a source, by the shorter of the two selectors. */
export function withColumns(source, columns) {
  const chosen = new Set(columns);
  const except = source.columns.filter((column) => !chosen.has(column));
  if (!except.length) return source.reference;
  return { ...source.reference, ...(except.length < columns.length ? { except } : { columns }) };
}
