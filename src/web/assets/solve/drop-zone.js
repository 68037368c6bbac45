// Choosing files, or dropping them anywhere on the page.

import { h } from "../lib/dom.js";

export function dropZone(onFiles, signal) {
  const choose = () => {
    const files = [...input.files];
    input.value = "";
    onFiles(files);
  };
  const input = h("input.unseen", { type: "file", multiple: true, onchange: choose });
  const zone = h(
    "label.drop-zone",
    input,
    h("strong", "Drop your files here, or ", h("u", "choose them")),
    h("span.help", "CSV, Excel, NumPy, MATLAB, Matrix Market, LIBSVM, JSON or an image"),
  );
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
