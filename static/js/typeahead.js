// The field that finds a class by name: an ARIA combobox. A new class takes a choice, so a typo makes none.

import { begins, matches, nearMisses, tidy } from "./matching.js";
import { recall, remember } from "./storage.js";

export class Typeahead {
  #field;
  #popup;
  #list;
  #desk;
  #options = [];
  #active = -1;

  /** `desk` gives `classes()`, `accepts(event)`, `answer(name)` and the `draftKey` for unsent text. */
  constructor(form, desk) {
    this.#field = form.elements.label;
    this.#popup = form.querySelector(".suggestions");
    this.#list = form.querySelector("[role=listbox]");
    this.#desk = desk;
    this.#field.value = recall(desk.draftKey, "sessionStorage") ?? "";
    this.#field.addEventListener("input", () => this.#open());
    this.#field.addEventListener("click", () => this.#open());
    this.#field.addEventListener("blur", () => this.#close());
    this.#field.addEventListener("keydown", (event) => this.#onKey(event));
    form.addEventListener("submit", (event) => this.#onSubmit(event));
    // The field keeps the focus, or the list would close before the click.
    form.addEventListener("mousedown", (event) => event.target !== this.#field && event.preventDefault());
    this.#list.addEventListener("click", (event) => {
      const option = this.#options[[...this.#list.children].indexOf(event.target.closest("li"))];
      if (option) this.#answer(option.name, event);
    });
    addEventListener("pagehide", () => remember(desk.draftKey, this.#field.value || null, "sessionStorage"));
  }

  showAll() {
    this.#field.value = "";
    this.#field.focus();
    this.#open();
  }

  #onKey(event) {
    if (event.isComposing) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      if (this.#popup.hidden) this.#open();
      const count = this.#options.length;
      if (count) this.#activate((Math.max(this.#active, step > 0 ? -1 : 0) + step + count) % count);
    } else if (event.key === "Escape") {
      this.#leave();
    } else if (event.key === "Enter" && event.shiftKey) {
      if (!event.repeat && this.#field.value.trim()) this.#answer(this.#field.value, event);
    } else {
      return;
    }
    event.preventDefault();
  }

  #onSubmit(event) {
    event.preventDefault();
    this.#field.focus();
    if (this.#popup.hidden) this.#open();
    const last = this.#options.length - 1;
    if (this.#active >= 0) this.#answer(this.#options[this.#active].name, event);
    else if (this.#options[last]?.isNew) this.#activate(last);
  }

  async #answer(name, event) {
    if (!this.#desk.accepts(event)) return;
    const typed = this.#field.value;
    this.#leave();
    if (!(await this.#desk.answer(name)) && !this.#field.value) {
      this.#field.value = typed;
      this.#field.focus();
    }
  }

  #leave() {
    this.#field.value = "";
    this.#field.blur();
    this.#close();
  }

  #open() {
    const [classes, text] = [this.#desk.classes(), tidy(this.#field.value)];
    const found = text ? matches(classes, text) : classes;
    const isNew = text.trim() && !found.some(({ name }) => tidy(name) === text);
    this.#options = [...(found.length ? found : nearMisses(classes, text)), ...(isNew ? [{ name: text, isNew }] : [])];
    if (!this.#options.length) return this.#close();
    this.#list.replaceChildren(...this.#options.map(optionElement));
    this.#list.scrollTop = 0;
    this.#popup.hidden = false;
    this.#field.ariaExpanded = "true";
    this.#activate(text && (!classes.length || (found.length && begins(found[0], text))) ? 0 : -1);
  }

  #close() {
    this.#popup.hidden = true;
    this.#field.ariaExpanded = "false";
    this.#options = [];
    this.#activate(-1);
  }

  #activate(index) {
    this.#active = index;
    [...this.#list.children].forEach((item, place) => (item.ariaSelected = String(place === index)));
    const item = this.#list.children[index];
    item?.scrollIntoView({ block: "nearest" });
    if (item) this.#field.setAttribute("aria-activedescendant", item.id);
    else this.#field.removeAttribute("aria-activedescendant");
    this.#popup.querySelector("p").textContent = advice(this.#options[index], this.#options);
  }
}

function advice(active, options) {
  if (active) return active.isNew ? "Enter creates this class." : "Enter answers with the marked class.";
  if (!options.at(-1)?.isNew) return "Type, or choose with the arrow keys.";
  if (options.length === 1) return "No class has this name. Press Enter twice to create it.";
  return "No name begins like this. Choose with ↓, or press Enter twice to create it.";
}

function optionElement({ name, description, swatch, key, isNew }, index) {
  const item = element("li", { id: `suggestion-${index}`, role: "option", className: isNew ? "new" : "" });
  item.append(isNew ? element("b", { textContent: "+ New class " }) : swatch.cloneNode(true), element("bdi", { textContent: name }));
  if (description) item.append(element("small", { textContent: description, dir: "auto" }));
  if (key) item.append(element("kbd", { textContent: key, ariaHidden: "true" }));
  return item;
}

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}
