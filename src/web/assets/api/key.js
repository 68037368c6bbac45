// The API key. It is asked for when the server wants one, and kept until the tab closes.

import { h } from "../lib/dom.js";
import { field, FieldError, showBesideField } from "../lib/field.js";

const ITEM = "pursuit.key";

export const apiKey = () => sessionStorage.getItem(ITEM);

/** Reloading also drops whatever was read with the key. */
export function forgetKey() {
  sessionStorage.clear();
  location.reload();
}

let asking;

/** Resolves to whether a key was given. Requests that are refused together share one dialog. */
export function askForKey(isAccepted) {
  asking ??= ask(isAccepted).finally(() => (asking = null));
  return asking;
}

function ask(isAccepted) {
  const input = h("input", { type: "password", autocomplete: "off", autofocus: true });
  const submit = async (event) => {
    event.preventDefault();
    const key = input.value.trim();
    try {
      if (!/^[!-~]+$/.test(key) || !(await isAccepted(key))) throw new Error("The server does not know this key.");
    } catch (error) {
      showBesideField(dialog, new FieldError("key", error.message));
      return;
    }
    sessionStorage.setItem(ITEM, key);
    dispatchEvent(new Event("keychange"));
    dialog.close("accepted");
  };
  const form = h(
    "form.stack",
    { onsubmit: submit },
    h("h2", "This server needs a key"),
    field({ path: "key", label: "API key", about: "It is kept in this tab until you close it." }, input),
    h(
      "div.row",
      h("button.primary", "Use key"),
      h("button", { type: "button", onclick: () => dialog.close() }, "Not now"),
    ),
  );
  const dialog = document.body.appendChild(h("dialog.card", { "aria-label": "This server needs a key" }, form));
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "accepted");
    });
  });
}
