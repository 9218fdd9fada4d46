// The dialog for a network or an income file: drop it in, see how it is read, and change that.

import { html } from "./dom.js";

const KINDS = { network: "A network", income: "Incomes" };

export class Files {
  #picker = html("input", { type: "file", "aria-label": "File", onchange: () => this.#take([...this.#picker.files]) });
  #name = html("b");
  #limit = html("span");
  #kinds = html("p", { class: "ptm-row" });
  #options = html("form", { onchange: () => this.#read(), onsubmit: (event) => event.preventDefault() });
  #answer = html("div", { role: "status" });
  #file = null;
  #kind = null; // until she has said what the file holds
  node = html(
    "dialog",
    { class: "ptm-card ptm-files" },
    html("h2", {}, "Your own data", html("button", { onclick: () => this.node.close() }, "Close")),
    html("label", { class: "ptm-drop" }, this.#name, this.#limit, this.#picker),
    this.#kinds,
    this.#answer,
    this.#options,
  );

  constructor(wish) {
    this.wish = wish;
  }

  // A file that is dropped anywhere on `area` opens the dialog.
  listen(area) {
    area.addEventListener("dragover", (event) => event.preventDefault());
    area.addEventListener("drop", (event) => {
      event.preventDefault();
      if (!event.dataTransfer.files.length) return;
      if (!this.node.open) this.open(null);
      this.#take([...event.dataTransfer.files]);
    });
  }

  open(kind) {
    [this.#file, this.#name.textContent] = [null, ""];
    this.#limit.textContent = `Drop a file here, or choose one. The limit is ${this.readers.megabytes} MB.`;
    this.#begin(kind);
    this.node.showModal();
  }

  show({ setting, note, refusal }, request) {
    this.readers = setting?.readers ?? this.readers;
    if (request.do !== "read" || request.kind !== this.#kind) return;
    const repeat = "To repeat this run, keep the file in one folder with its manifest.json.";
    if (refusal) this.#refuse(refusal);
    else this.#say(html("p", { class: "ptm-note" }, note), html("p", { class: "ptm-aside" }, `The run now uses it. ${repeat}`));
  }

  #refuse(words) {
    this.#say(html("p", { class: "ptm-alert" }, words));
  }

  #say(...parts) {
    this.#answer.replaceChildren(...parts);
  }

  #begin(kind) {
    this.#kind = kind;
    const choice = ([each, words]) => html("button", { "aria-pressed": each === kind, onclick: () => this.#begin(each) }, words);
    this.#kinds.replaceChildren(html("span", {}, "What does it hold?"), ...Object.entries(KINDS).map(choice));
    const option = (value) => html("option", { value }, value[0].toUpperCase() + value.slice(1).replaceAll("_", " "));
    const row = ({ name, label, help, choices }) =>
      html(
        "label",
        { class: "ptm-row" },
        html("span", {}, label, html("small", {}, help)),
        choices.length ? html("select", { name }, choices.map(option)) : html("input", { name, type: "text", autocomplete: "off" }),
      );
    this.#options.replaceChildren(...(this.readers[kind] ?? []).map(row));
    this.#say();
    this.#read();
  }

  // A column of incomes could pass for a list of ties, so what she said of one file does not go
  // for the next, unless that has the same name.
  #take(files) {
    this.#picker.value = ""; // or choosing the same file again would go unheard
    if (!files.length) return;
    if (files.length > 1) {
      const names = files.map(({ name }) => name).join(", ");
      return this.#refuse(`None of these was read: ${names}. Drop one file at a time, the network first.`);
    }
    const [earlier, [file]] = [this.#file, files];
    [this.#file, this.#name.textContent] = [file, file.name];
    if (this.#kind && (!earlier || earlier.name === file.name)) this.#read();
    else this.#begin(null);
  }

  async #read() {
    const [file, kind, { megabytes }] = [this.#file, this.#kind, this.readers];
    if (!file || !kind) return;
    if (file.size > megabytes * 1e6) {
      return this.#refuse(`The file is over ${megabytes} MB; start the page with: ptm serve --${kind} FILE`);
    }
    this.#say(html("p", { class: "ptm-aside" }, "Reading…"));
    const options = Object.fromEntries(new FormData(this.#options));
    const content = await file.arrayBuffer().catch(() => null);
    if (content) this.wish({ do: "read", kind, file: file.name, options, content });
    else this.#refuse(`${file.name} cannot be read: it has changed or moved since you chose it, or is a folder. Choose it again.`);
  }
}
