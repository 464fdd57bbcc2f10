// A field for a list of classes, which shows what it understood. Its markup is in classes/list_field.html.

import { tidy, twinKey } from "../answering/names.js";
import { element } from "../elements.js";
import { counted } from "../format.js";
import { parseClasses } from "./parse.js";

export class ClassListField {
  #root;
  #known;
  #chosen = {};

  /** `known()` gives the classes that exist already, each with a `name` and those `merged` into it. */
  constructor(root, known = () => []) {
    [this.#root, this.#known] = [root, known];
    this.input = root.querySelector("textarea");
    root.addEventListener("input", ({ target }) => {
      if (target.dataset.reading) this.#chosen[target.dataset.reading] = target.checked;
      this.#show();
    });
    this.#show();
  }

  get classes() {
    return parseClasses(this.text, this.#chosen).classes;
  }

  get text() {
    return this.input.value;
  }

  set text(text) {
    this.input.value = text;
    this.#show();
  }

  #show() {
    if (!this.text) this.#chosen = {};
    const { classes, repeats, readings } = parseClasses(this.text, this.#chosen);
    const taken = takenNames(this.#known());
    const old = classes.filter(({ name }) => taken.has(tidy(name))).length;
    const firsts = new Map([...this.#known(), ...classes].reverse().map(({ name }) => [twinKey(name), name]));
    const remark = ({ name, description }) => {
      const first = firsts.get(twinKey(name));
      return taken.get(tidy(name)) ?? (first === name ? description : `nearly the same as “${first}”`);
    };
    const asTyped = classes.length === 1 && classes[0].name === this.text.trim() && !Object.keys(readings).length;
    this.#root.querySelector(".understood").hidden = !classes.length || asTyped;
    this.#root.querySelector("[role=status]").textContent = [
      counted(classes.length - old, "new class", "new classes"),
      old && counted(old, "exists already", "exist already"),
      repeats && `${counted(repeats, "repeat")} left out`,
    ].filter(Boolean).join(" · ");
    this.#root.querySelector("ul").replaceChildren(...classes.map((entry) => item(entry.name, remark(entry))));
    for (const box of this.#root.querySelectorAll("[data-reading]")) {
      box.closest("label").hidden = !(box.dataset.reading in readings);
      box.checked = readings[box.dataset.reading];
    }
  }
}

/** Maps each name that is in use to the reason why it cannot be added. */
export function takenNames(classes) {
  const merged = classes.flatMap((into) => into.merged.map(({ name }) => [tidy(name), `was merged into “${into.name}”. Unmerge it to have it back`]));
  return new Map([...merged, ...classes.map(({ name }) => [tidy(name), "exists already, and stays as it is"])]);
}

function item(name, remark) {
  return element("li", {}, element("bdi", {}, name), " ", element("bdi", { className: "muted" }, remark));
}
