// The first page: from an example or a file to a submitted job.

import { catalogue, json, submit } from "../api/client.js";
import { addNotes, notesOn } from "../api/notes.js";
import { EXAMPLES } from "../examples/index.js";
import { requestOf } from "../job/state.js";
import { codeBlock, submitCommand, uploadCommand } from "../lib/curl.js";
import { actionButton, errorSlot, fill, h, notice, whileBusy } from "../lib/dom.js";
import { showBesideField } from "../lib/field.js";
import { dropZone } from "../solve/drop-zone.js";
import { FileCard } from "../solve/file-card.js";
import { jobForm } from "../solve/form.js";
import { sourceFor, sourcesOf } from "../solve/sources.js";
import { suggestProblem } from "../solve/suggest.js";

/** `?from=ID` starts from an earlier job, and `?kind=NAME` from the catalogue's example of a kind. */
export async function solvePage({ query, signal }) {
  const [kinds, specification] = await Promise.all([catalogue(), json("assets/openapi.json", { signal })]);
  const readOptions = specification.paths["/v1/arrays"].post.parameters.filter((option) => option.in === "query");
  const page = new SolvePage(kinds, readOptions, signal);
  const example = kinds.find(({ kind }) => kind === query.get("kind"))?.example;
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

  constructor(kinds, readOptions, signal) {
    Object.assign(this, { kinds, readOptions, signal });
    const examples = EXAMPLES.filter((example) => kinds.some(({ kind }) => kind === example.kind));
    this.#formElement = h(
      "form.stack",
      { id: "job", onsubmit: (event) => this.#submit(event), oninput: () => this.#showRequest() },
      step(2, "Problem", this.#problem),
      step(3, "Solver", this.#solver, h("details", h("summary", "The same with curl"), this.#command)),
    );
    const zone = dropZone((files) => this.#addFiles(files), signal);
    this.element = h(
      "div.stack",
      h(
        "div.intro",
        h("h1", "Sparse and low-rank recovery"),
        h("p", "Pick an example or bring your own data, watch it converge, and get an answer with a certificate."),
      ),
      h(
        "div.examples",
        { role: "group", "aria-label": "Examples" },
        examples.map((each) => this.#exampleButton(each)),
      ),
      step(1, "Data", this.#dataErrors.element, this.#files, zone),
      this.#formElement,
      h("div.launch", h("div", this.#plan, this.#jobErrors.element), this.#solveButton),
    );
  }

  get #sources() {
    return sourcesOf(this.#cards.filter(({ description }) => description));
  }

  showForm(request) {
    this.#form = jobForm(this.kinds, this.#sources, request);
    fill(this.#problem, this.#form.problem);
    fill(this.#solver, this.#form.solver);
    this.#jobErrors.report(null);
    this.#showRequest();
  }

  async loadJob(job) {
    const arrays = Object.entries({ ...job.problem, ...job.solver }).filter(([, value]) => value?.id);
    for (const [id, uses] of Map.groupBy(arrays, ([, { id }]) => id)) {
      const card = this.#addCard(notesOn(id).file ?? uses.map(([name]) => name).join(", "), null);
      await json(`v1/arrays/${id}`).then((description) => card.show(description), this.#dataErrors.report);
    }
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
    [this.#cards, this.#example] = [[], example];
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
    if (request.name === this.#guess.name) request.name = this.#cards[0]?.name;
    if (JSON.stringify(problem) === JSON.stringify(this.#guess.problem)) return this.guess(request);
    const kept = Object.entries(problem).filter(([, value]) => !value?.id || sourceFor(sources, value));
    this.showForm({ ...request, problem: Object.fromEntries(kept) });
  }

  guess({ solver = {}, ...request } = {}) {
    const { problem, tolerance } = suggestProblem(this.#sources, this.kinds);
    if (solver.tolerance === this.#guess.tolerance) solver.tolerance = tolerance;
    this.showForm({ ...request, problem, solver });
    this.#guess = { name: this.#cards[0]?.name, tolerance, problem: this.#form.read({ lenient: true }).problem };
  }

  #showRequest() {
    const { problem, solver } = this.#form.read({ lenient: true });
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

  #submit(event) {
    event.preventDefault();
    const send = async () => {
      const { id } = await submit(this.#form.read());
      if (this.signal.aborted) return;
      // Going back then finds the form as it was sent.
      history.replaceState(null, "", `#/?from=${id}`);
      location.hash = `#/jobs/${id}`;
    };
    const report = (error) => this.#jobErrors.report(showBesideField(this.#formElement, error) ? null : error);
    whileBusy(this.#solveButton, send, report);
  }
}
