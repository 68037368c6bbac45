// The one question that a picture needs: what to do with it. Its answers fill in the form.

import { errorSlot, fill, h, newId, select } from "../lib/dom.js";
import { field } from "../lib/field.js";
import { firstChoice, firstLambda, holeChoices, KIND, restoration } from "./restoration.js";

const TASKS = [
  ["denoise", "Denoise", "Take out the grain, and keep the edges."],
  ["deblur", "Deblur", "Undo a blur, from its kernel or its width."],
  ["inpaint", "Inpaint", "Fill in scratches and holes."],
];

/** `onChange` gets the fields of the problem that an answer changes. */
export class PictureQuestion {
  #picture;
  #onChange;
  #errors = errorSlot();
  #fields = h("div.fields");
  #lambda = h("input", {
    type: "text",
    autocomplete: "off",
    oninput: () => this.#onChange({ lambda: this.#lambda.value }),
  });
  #tasks;
  /** The latest answer's way into the form. */
  #work = Promise.resolve();
  #fault = null;

  constructor(picture, onChange, choice = firstChoice(picture)) {
    [this.#picture, this.#onChange, this.choice] = [picture, onChange, choice];
    const [title, name] = [newId(), newId()];
    this.#tasks = TASKS.map(([task]) =>
      h("input", { type: "radio", name, value: task, oninput: () => this.start(task) }),
    );
    const labels = TASKS.map(([, label, about], k) =>
      h("label.task", this.#tasks[k], h("strong", label), h("span", about)),
    );
    this.element = h(
      "section.card.question",
      h("h2", h("span.step", 2), h("span", { id: title }, `What do you want to do with ${picture.photo.file}?`)),
      h("div.tasks", { role: "radiogroup", "aria-labelledby": title }, labels),
      this.#fields,
      this.#errors.element,
    );
    this.#showFields();
  }

  start(task = this.choice.task) {
    this.choice.task = task;
    this.#showFields();
    this.#answer({}, true);
  }

  /** Follows the full form. */
  show({ kind, lambda = "" }) {
    if (this.element.ariaBusy) return;
    for (const radio of this.#tasks) radio.checked = kind === KIND && radio.value === this.choice.task;
    this.#fields.hidden = kind !== KIND;
    if (kind !== KIND) this.#errors.report((this.#fault = null));
    if (document.activeElement !== this.#lambda) this.#lambda.value = lambda;
  }

  /** Whether the form holds the latest answer, once it has had the time to. */
  async isAnswered() {
    while (this.element.ariaBusy) await this.#work;
    if (this.#fault) this.#errors.element.scrollIntoView({ block: "center" });
    return !this.#fault;
  }

  #answer(change, resetsLambda = false) {
    Object.assign(this.choice, change);
    if (resetsLambda) this.#lambda.value = firstLambda(this.#picture, this.choice);
    for (const radio of this.#tasks) radio.checked = radio.value === this.choice.task;
    this.#fields.hidden = false;
    this.element.ariaBusy = "true";
    const finish = (fields, fault) => {
      if (this.#work !== work) return;
      this.element.ariaBusy = null;
      this.#errors.report((this.#fault = fault));
      this.#onChange({ kind: KIND, ...fields, lambda: this.#lambda.value });
    };
    const work = restoration(this.#picture, { ...this.choice }).then(
      (fields) => finish(fields, null),
      (fault) => finish({}, fault),
    );
    this.#work = work;
  }

  #showFields() {
    const { task, isGrey } = this.choice;
    const about = "Larger is smoother. It is in the picture's own levels.";
    const grey = h("input", {
      type: "checkbox",
      checked: isGrey,
      oninput: () => this.#answer({ isGrey: grey.checked }),
    });
    fill(
      this.#fields,
      task === "deblur" && this.#blurFields(),
      task === "inpaint" && this.#holesField(),
      field({ label: "Smoothing, λ", about }, this.#lambda),
      this.#picture.colour && field({ label: "In grey", about: "Drop the colours." }, grey),
    );
  }

  #blurFields() {
    const names = [...this.#picture.kernels.map(({ label }) => label), "Gaussian"];
    const isGaussian = () => this.choice.blur === names.length - 1;
    const choose = () => {
      this.#answer({ blur: blur.selectedIndex });
      widthField.hidden = !isGaussian();
    };
    const blur = select([...names.entries()], this.choice.blur, { oninput: choose });
    const width = h("input", {
      type: "text",
      value: this.choice.width,
      onchange: () => this.#answer({ width: width.value }),
    });
    const widthField = field({ label: "Width, in pixels", about: "The Gaussian's standard deviation." }, width);
    widthField.hidden = !isGaussian();
    return [
      field({ label: "Blur", about: "Drop a small picture or matrix to use it as the kernel." }, blur),
      widthField,
    ];
  }

  #holesField() {
    const options = holeChoices(this.#picture).map(({ label }, k) => [k, label]);
    const holes = select(options, this.choice.holes, { oninput: () => this.#answer({ holes: holes.selectedIndex }) });
    return field({ label: "Holes", about: "Drop a mask of the same size to mark them." }, holes);
  }
}
