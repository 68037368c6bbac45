// What this tab knows of an array or a job and the server does not:
// - `file`, the name that an array had;
// - `range`, the black and white of the picture that it was made from;
// - `planted` and `zeroFilled`, for a generated example's observations: the ids of the truth and of a naive answer;
// - `picture`, for a job: the files and the choice that it came from.

const item = (id) => `pursuit.array.${id}`;

export const notesOn = (id) => JSON.parse(sessionStorage.getItem(item(id))) ?? {};

export function addNotes(id, notes) {
  sessionStorage.setItem(item(id), JSON.stringify({ ...notesOn(id), ...notes }));
}
