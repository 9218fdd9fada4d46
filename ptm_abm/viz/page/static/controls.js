// The settings. Python says which there are, and each shows the value that the model really has.

import { card, html } from "./dom.js";

const FILE = "a file";

// A browser takes each entry that a key passes in a closed list for a choice. Here that waits for
// Enter or for leaving the list, as typing in a field does, and Escape takes it back.
function listKeys(set, inForce) {
  let byKey = false;
  const keyed = () => {
    byKey = true;
    setTimeout(() => (byKey = false));
  };
  const end = (list, chosen) => {
    list.parentNode?.classList.remove("ptm-waiting");
    if (chosen && list.value !== inForce()) set(list);
    else list.value = inForce();
  };
  const isWaiting = (list) => list.parentNode?.classList.contains("ptm-waiting");
  return {
    onkeypress: keyed,
    onkeydown: (event) => {
      if (!isWaiting(event.target) || !["Enter", "Escape"].includes(event.key)) return keyed();
      event.preventDefault();
      end(event.target, event.key === "Enter");
    },
    onchange: ({ target }) => (byKey ? target.parentNode.classList.add("ptm-waiting") : end(target, true)),
    onblur: ({ target }) => isWaiting(target) && end(target, target.value !== FILE),
  };
}

// Likewise, a key that is held on a slider makes one change, when it is let go.
function sliderKeys(set) {
  let [held, moved] = [false, false];
  const letGo = ({ target }) => {
    if (moved) set(target);
    [held, moved] = [false, false];
  };
  return {
    onkeydown: () => (held = true),
    onchange: ({ target }) => (held ? (moved = true) : set(target)),
    onkeyup: letGo,
    onblur: letGo,
  };
}

export class Controls {
  #live = html("div");
  #restarting = html("div");
  #rows = new Map();
  #refusal = html("p", { class: "ptm-alert", role: "alert" });
  node = html(
    "div",
    { class: "ptm-settings" },
    card("policy", ["Policy", html("small", {}, "acts at once")], this.#live),
    card("society", ["Society", html("small", {}, "restarts the run")], this.#restarting),
  );

  constructor(wish, files) {
    Object.assign(this, { wish, files });
  }

  // `answered` is the visitor's request that this reply answers, if any.
  show(controls, refusal, answered) {
    const shapes = new Map(controls.map(({ name, live, choices }) => [name, JSON.stringify([live, choices])]));
    for (const [name, row] of this.#rows) {
      if (shapes.get(name) === row.shape) continue;
      row.node.remove();
      this.#rows.delete(name);
    }
    const last = new Map();
    for (const control of controls) {
      const row = this.#rows.get(control.name) ?? this.#make(control);
      row.shape = shapes.get(control.name);
      if (row.node.title !== control.help) row.node.title = control.help;
      const group = control.live ? this.#live : this.#restarting;
      if (!row.node.parentNode) {
        if (last.has(group)) last.get(group).after(row.node);
        else group.prepend(row.node);
      }
      last.set(group, row.node);
      // Otherwise leave it alone: she may be typing or dragging.
      if (row.value !== control.value || answered?.name === control.name) {
        row.value = control.value;
        for (const input of row.inputs) input.value = control.value;
      }
    }
    if (!answered) return;
    this.#refusal.remove();
    if (refusal && !["read", "open"].includes(answered.do)) {
      this.#refusal.textContent = `${refusal} The run is as it was.`;
      (this.#rows.get(answered.name)?.node ?? this.#live).append(this.#refusal);
      this.#refusal.scrollIntoView({ block: "nearest" });
    }
  }

  #make({ name, label, symbol, slider, choices, groups }) {
    const set = (target) => {
      if (target.value !== FILE) return this.wish({ do: "set", name, value: target.value });
      target.value = this.#rows.get(name).value;
      this.files.open(name);
    };
    const shared = { "aria-label": label, onchange: ({ target }) => set(target) };
    const all = Object.entries(choices).map(([value, words]) => html("option", { value }, words));
    const group = (label) => html("optgroup", { label }, all.filter(({ value }) => groups[value] === label));
    const options = groups ? [...new Set(Object.values(groups))].map(group) : all;
    if (["network", "income"].includes(name)) options.push(html("option", { value: FILE }, "From a file…"));
    const field = options.length
      ? html("select", { ...shared, ...listKeys(set, () => this.#rows.get(name)?.value), name }, options)
      : html("input", { ...shared, name, type: "text", autocomplete: "off", ...(name.startsWith("law.") ? { placeholder: "none" } : { inputmode: "decimal" }) });
    const range =
      slider &&
      html("input", {
        ...sliderKeys(set),
        "aria-label": `${label}, slider`,
        type: "range",
        min: 0,
        max: 1,
        step: 0.01,
        oninput: (event) => (field.value = event.target.value),
      });
    const reseed =
      name === "seed" &&
      html("button", { title: "Draw a new seed", onclick: () => this.wish({ do: "reseed" }) }, "New");
    const words = html("span", {}, label, symbol && html("var", {}, symbol));
    const node = html("div", { class: "ptm-row", "data-name": name }, words, reseed, field, range);
    this.#rows.set(name, { node, inputs: [field, range].filter(Boolean) });
    return this.#rows.get(name);
  }
}
