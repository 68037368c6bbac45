// What a form can draw arrays from. A source is an upload, or one member of an upload that has several.

import { shape } from "../lib/format.js";

/** `files` are `{name, description}`. A source's `columns` are what a selector takes: names, or else indices. */
export function sourcesOf(files) {
  return files.flatMap(({ name: file, description }) => {
    const members = description.members?.length > 1 ? description.members : [{ ...description, name: undefined }];
    return members.map((member, k) => ({
      reference: { id: description.id, ...(member.name && { name: member.name }) },
      title: member.name ?? file.replace(/\..*/, ""),
      label: `${member.name ? `${member.name} in ${file}` : file} (${shape(member.shape)})`,
      shape: member.shape,
      format: description.detected?.format,
      separator: description.detected?.separator,
      hasMissing: k === 0 && description.has_missing,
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
  return ofUpload.find(({ reference }) => !reference.name || reference.name === value.name);
}

/** The reference to some columns of a source, by the shorter of the two selectors. */
export function withColumns(source, columns) {
  const chosen = new Set(columns);
  const except = source.columns.filter((column) => !chosen.has(column));
  if (!except.length) return source.reference;
  return { ...source.reference, ...(except.length < columns.length ? { except } : { columns }) };
}
