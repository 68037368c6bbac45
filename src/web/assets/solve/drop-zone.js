// Choosing files, or dropping them anywhere on the page.

import { h } from "../lib/dom.js";

const WORDS = [
  "Drop your files here, or ",
  "choose them",
  "CSV, Excel, Parquet, ARFF, NumPy, MATLAB, Matrix Market, LIBSVM, JSON or an image",
];

export function dropZone(onFiles, signal, { words: [lead, link, help] = WORDS, multiple = true } = {}) {
  const choose = () => {
    const files = [...input.files];
    input.value = "";
    onFiles(files);
  };
  const input = h("input.unseen", { type: "file", multiple, onchange: choose });
  const zone = h("label.drop-zone", input, h("strong", lead, h("u", link)), h("span.help", help));
  for (const type of ["dragover", "dragleave", "drop"]) {
    const handle = (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("active", type === "dragover");
      if (type === "drop") onFiles([...event.dataTransfer.files]);
    };
    addEventListener(type, handle, { signal });
  }
  return zone;
}
