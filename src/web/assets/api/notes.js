// What this tab knows of an array and the server does not: `file`, the name it had, and for the observations of a
// generated example `planted`, the id of the signal that they were made from.

const item = (id) => `pursuit.array.${id}`;

export const notesOn = (id) => JSON.parse(sessionStorage.getItem(item(id))) ?? {};

export function addNotes(id, notes) {
  sessionStorage.setItem(item(id), JSON.stringify({ ...notesOn(id), ...notes }));
}
