// The first page: from an example or a file to a submitted job.

import { catalogue, json, readOptions, submit } from "../api/client.js";
import { addNotes, notesOn } from "../api/notes.js";
import { EXAMPLES } from "../examples/index.js";
import { requestOf } from "../job/state.js";
import { codeBlock, submitCommand, uploadCommand } from "../lib/curl.js";
import { actionButton, errorSlot, fill, h, notice, whileBusy } from "../lib/dom.js";
import { showBesideField } from "../lib/field.js";
import { dropZone } from "../solve/drop-zone.js";
import { FileCard } from "../solve/file-card.js";
import { jobForm } from "../solve/form.js";
import { firstRegression, withOutcome } from "../solve/outcome.js";
import { PictureQuestion } from "../solve/picture-question.js";
import { question } from "../solve/question.js";
import { KIND, pictureAmong } from "../solve/restoration.js";
import { selected, sourceFor, sourcesOf } from "../solve/sources.js";
import { suggestProblem, tableAmong } from "../solve/suggest.js";

/** `?from=ID` starts from an earlier job, and `?kind=NAME` from the catalogue's example of a kind. */
export async function solvePage({ query, signal }) {
  const page = new SolvePage(...(await Promise.all([catalogue(), readOptions()])), signal);
  const example = page.kinds.find(({ kind }) => kind === query.get("kind"))?.example;
  if (query.has("from")) await page.loadJob(await json(`v1/jobs/${encodeURIComponent(query.get("from"))}`, { signal }));
  else if (example) page.showForm({ problem: example });
  else page.guess();
  return page.element;
}

const step = (number, title, ...content) => h("section.card", h("h2", h("span.step", number), title), content);

class SolvePage {
  #cards = [];
  /** The example whose files are on the page, if they are an example's. */
  #example = null;
  #form;
  /** The name, the problem and the tolerance that were last guessed from the files. */
  #guess = {};
  #files = h("div.stack.slot");
  #problem = h("div.stack");
  #solver = h("div");
  #command = h("div");
  #dataErrors = errorSlot();
  #jobErrors = errorSlot();
  #plan = h("p.plan");
  #solveButton = h("button.primary.large", { form: "job" }, "Solve");
  #formElement;
  #examples;
  #steps;
  /** `{source, element, show}`, while the data are a table. The rest of the form is then folded into `#settings`. */
  #question = null;
  /** Its counterpart, while the data are a picture. */
  #picture = null;
  #questionSlot = h("div.slot");
  #settings = h("details.settings");

  constructor(kinds, readOptions, signal) {
    Object.assign(this, { kinds, readOptions, signal });
    const examples = EXAMPLES.filter((example) => kinds.some(({ kind }) => kind === example.kind));
    this.#steps = h(
      "div.stack",
      step(2, "Problem", this.#problem),
      step(3, "Solver", this.#solver, h("details", h("summary", "The same with curl"), this.#command)),
    );
    this.#formElement = h("form", {
      id: "job",
      onsubmit: (event) => this.#submit(event),
      oninput: () => this.#showRequest(),
    });
    this.#examples = h(
      "div.examples",
      { role: "group", "aria-label": "Examples" },
      examples.map((each) => this.#exampleButton(each)),
    );
    const zone = dropZone((files) => this.#addFiles(files), signal);
    this.element = h(
      "div.stack",
      h(
        "div.intro",
        h("h1", "Sparse and low-rank recovery"),
        h("p", "Pick an example or bring your own data, watch it converge, and get an answer with a certificate."),
      ),
      this.#examples,
      step(1, "Data", this.#dataErrors.element, this.#files, zone),
      this.#questionSlot,
      this.#formElement,
      h("div.launch", h("div", this.#plan, this.#jobErrors.element), this.#solveButton),
    );
  }

  get #sources() {
    return sourcesOf(this.#cards.filter(({ description }) => description));
  }

  get #likelyName() {
    return pictureAmong(this.#sources)?.photo.file ?? this.#cards[0]?.name;
  }

  showForm(request) {
    this.#layOut(request.problem);
    this.#fillForm(request);
  }

  #layOut(problem) {
    const table = !this.#example && tableAmong(this.#sources);
    const source = table && selected(table, problem.y) && selected(table, problem.A) && table;
    this.#question = source ? { source, ...question(source, (column) => this.#predict(column)) } : null;
    this.#examples.hidden =
      Boolean(source || this.#picture) || (!this.#example && this.#cards.some(({ file }) => file));
    const asked = this.#picture ?? this.#question;
    fill(this.#questionSlot, asked?.element);
    fill(this.#formElement, asked ? fill(this.#settings, h("summary", "All settings"), this.#steps) : this.#steps);
  }

  /** Sets the question for the files, if they are a picture. */
  #askOfPicture(choice) {
    const picture = !this.#example && pictureAmong(this.#sources);
    const restore = (fields) => {
      if (this.#picture !== asked) return;
      const { problem, ...request } = this.#form.read({ lenient: true });
      this.#fillForm({ ...request, problem: { ...(problem.kind === KIND && problem), ...fields } });
    };
    const asked = picture ? new PictureQuestion(picture, restore, choice) : null;
    this.#picture = asked;
  }

  #predict(column) {
    const { source } = this.#question;
    const { problem, solver, ...request } = this.#form.read({ lenient: true });
    const hasFamilies = this.kinds
      .find(({ kind }) => kind === problem.kind)
      .fields.some(({ name }) => name === "family");
    const changed = withOutcome(problem, source, column);
    const isKept = hasFamilies || !changed.family;
    const next = isKept && problem.A && problem.y ? changed : withOutcome(firstRegression(source), source, column);
    this.#fillForm({ ...request, solver, problem: next });
  }

  #fillForm(request) {
    this.#form = jobForm(this.kinds, this.#sources, request);
    fill(this.#problem, this.#form.problem);
    fill(this.#solver, this.#form.solver);
    this.#jobErrors.report(null);
    this.#showRequest();
  }

  async loadJob(job) {
    const { picture } = notesOn(job.id);
    const arrays = Object.entries({ ...job.problem, ...job.solver }).filter(([, value]) => value?.id);
    const uses = Map.groupBy(arrays, ([, { id }]) => id);
    for (const id of picture?.files ?? uses.keys()) {
      const card = this.#addCard(
        notesOn(id).file ??
          uses
            .get(id)
            ?.map(([name]) => name)
            .join(", ") ??
          id,
        null,
      );
      await json(`v1/arrays/${id}`).then((description) => card.show(description), this.#dataErrors.report);
    }
    if (picture && this.#cards.every(({ description }) => description)) this.#askOfPicture(picture.choice);
    this.showForm(requestOf(job));
  }

  #exampleButton(example) {
    const picture = h("img", { src: `assets/images/${example.image}.svg`, alt: "" });
    const label = [picture, h("strong", example.name), h("span", example.about)];
    const load = () => this.#loadExample(example);
    const button = actionButton("button.example", label, load, this.#dataErrors.report);
    button.dataset.name = example.name;
    button.ariaPressed = "false";
    return button;
  }

  async #loadExample(example) {
    const files = await example.prepare();
    this.#clear(example);
    const cards = files.map((file) => this.#addCard(file.name, file));
    if (example.credit) cards[0].element.append(h("p.help", example.credit));
    await Promise.all(cards.map((card) => card.read()));
    if (this.#example !== example || !cards.every(({ description }) => description)) return;
    const ids = cards.map(({ description }) => description.id);
    if (example.notes) addNotes(...example.notes(ids));
    const problem = { kind: example.kind, ...example.problem(ids) };
    this.showForm({ name: example.name, problem, solver: example.solver });
    this.#solveButton.focus({ preventScroll: true });
  }

  #clear(example) {
    [this.#cards, this.#example, this.#picture] = [[], example, null];
    fill(this.#files);
    for (const button of this.element.querySelectorAll(".example")) {
      button.ariaPressed = String(button.dataset.name === example?.name);
    }
  }

  async #addFiles(files) {
    if (this.#example) {
      this.#clear(null);
      this.#guess = {};
      this.guess();
    }
    await Promise.all(files.map((file) => this.#addCard(file.name, file).read()));
    this.#filesChanged();
    (this.#picture ?? this.#question)?.element.scrollIntoView({ block: "nearest" });
  }

  #addCard(name, file) {
    const onRemove = () => {
      this.#cards = this.#cards.filter((other) => other !== card);
      card.element.remove();
      this.element.querySelector(".drop-zone input").focus();
      this.#filesChanged();
    };
    const card = new FileCard({
      name,
      file,
      readOptions: this.readOptions,
      onChange: () => this.#filesChanged(),
      onRemove,
    });
    this.#cards.push(card);
    this.#files.append(card.element);
    return card;
  }

  /** A guess that the user has left alone is made again. What they have entered stays, if its file does. */
  #filesChanged() {
    const sources = this.#sources;
    const { problem, ...request } = this.#form.read({ lenient: true });
    if (request.name === this.#guess.name) request.name = this.#likelyName;
    const hasLostTable = this.#question && !sourceFor(sources, this.#question.source.reference);
    const hadPicture = this.#picture;
    this.#askOfPicture();
    // Another kind than the question's is the user's own choice.
    const isOwn = problem.kind !== KIND && JSON.stringify(problem) !== JSON.stringify(this.#guess.problem);
    if ((hadPicture || this.#picture) && !isOwn) {
      this.guess(request);
      return this.#picture?.start();
    }
    if (hasLostTable || JSON.stringify(problem) === JSON.stringify(this.#guess.problem)) return this.guess(request);
    const kept = Object.entries(problem).filter(([, value]) => !value?.id || sourceFor(sources, value));
    this.showForm({ ...request, problem: Object.fromEntries(kept) });
  }

  guess({ solver = {}, ...request } = {}) {
    const { problem, tolerance } = suggestProblem(this.#sources, this.kinds);
    if (solver.tolerance === this.#guess.tolerance) solver.tolerance = tolerance;
    this.showForm({ ...request, problem, solver });
    this.#guess = { name: this.#likelyName, tolerance, problem: this.#form.read({ lenient: true }).problem };
  }

  #showRequest() {
    const { problem, solver } = this.#form.read({ lenient: true });
    this.#showOutcome(problem);
    this.#picture?.show(problem);
    fill(
      this.#plan,
      h("code", problem.kind),
      " by ",
      solver.method === "auto" ? "the fastest method" : h("code", solver.method),
    );
    try {
      const own = this.#example ? [] : this.#cards.filter(({ file, description }) => file && description);
      const uploads = own.map(({ name, options }) => uploadCommand(name, options));
      fill(this.#command, codeBlock([...uploads, submitCommand(this.#form.read())].join("\n")));
    } catch (error) {
      fill(this.#command, notice("warning", `\`${error.field}\` ${error.message}`));
    }
  }

  #showOutcome(problem) {
    if (!this.#question) return;
    const { source, show } = this.#question;
    show(problem);
    const indices = (selected(source, problem.y) ?? []).map((column) => source.columns.indexOf(column));
    // The preview can be scrolled only once it is on the page.
    requestAnimationFrame(() => this.#cards.find(({ description }) => description)?.mark(indices));
  }

  #submit(event) {
    event.preventDefault();
    const send = async () => {
      if (this.#picture && !(await this.#picture.isAnswered())) return;
      const { id } = await submit(this.#form.read());
      const files = this.#cards.flatMap(({ description }) => description?.id ?? []);
      if (this.#picture) addNotes(id, { picture: { files, choice: this.#picture.choice } });
      if (this.signal.aborted) return;
      // Going back then finds the form as it was sent.
      history.replaceState(null, "", `#/?from=${id}`);
      location.hash = `#/jobs/${id}`;
    };
    const report = (error) => this.#jobErrors.report(showBesideField(this.#formElement, error) ? null : error);
    whileBusy(this.#solveButton, send, report);
  }
}
