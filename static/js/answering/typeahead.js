// The field that finds a class by name: an ARIA combobox. A new class must be picked from the list, so that a typo
// does not create one.

import { element, keyCap, swatch } from "../elements.js";
import { recall, remember } from "../storage.js";
import { begins, matches, named, nearMisses, resolveName, tidy } from "./names.js";
import { classes, multilabel, onSchemeChange } from "./session.js";

/**
 * @typedef {object} Owner What a field is for.
 * @property {(chosen: ChosenClass) => unknown} answer Takes the class. A result of false puts the text back.
 * @property {(event: Event) => boolean} [accepts] Whether an answer can be taken now.
 * @property {() => void} [leave] Takes the focus back from the field.
 * @property {string} [draftKey] The key under which unsent text outlives a reload.
 */

export class Typeahead {
  #field;
  #popup;
  #list;
  #owner;
  #options = [];
  #active = -1;

  /**
   * @param {HTMLFormElement} form The macro in answering/class_field.html.
   * @param {Owner} owner
   */
  constructor(form, owner) {
    this.#field = form.elements.label;
    this.#popup = form.querySelector(".matches");
    this.#list = form.querySelector("[role=listbox]");
    this.#owner = owner;
    this.#field.addEventListener("input", () => this.#open());
    this.#field.addEventListener("click", () => this.#open());
    this.#field.addEventListener("blur", () => this.#close());
    this.#field.addEventListener("keydown", (event) => this.#onKey(event));
    form.addEventListener("submit", (event) => this.#onSubmit(event));
    // The field keeps the focus, or the list would close before the click.
    form.addEventListener("mousedown", (event) => event.target !== this.#field && event.preventDefault());
    this.#list.addEventListener("click", (event) => {
      const option = this.#options[[...this.#list.children].indexOf(event.target.closest("li"))];
      if (option) this.#answer(option, event);
    });
    this.#follow();
    if (!owner.draftKey) return;
    this.#field.value = recall(owner.draftKey, "sessionStorage") ?? "";
    addEventListener("pagehide", () => remember(owner.draftKey, this.#field.value || null, "sessionStorage"));
  }

  /** Keeps up with the classes for as long as the field is on the page. */
  #follow(usual = this.#field.placeholder) {
    const numbered = classes().find(({ name }) => /^\d./.test(name));
    this.#field.placeholder = numbered ? `Press / to type “${numbered.name}”` : usual;
    if (!this.#popup.hidden) this.#open();
    onSchemeChange(() => this.#field.isConnected && this.#follow(usual), { once: true });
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
      this.leave();
    } else if (event.key === "Enter" && event.shiftKey) {
      if (!event.repeat && this.#field.value.trim()) this.#answer({ name: this.#field.value }, event);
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
    if (this.#active >= 0) this.#answer(this.#options[this.#active], event);
    else if (this.#options[last]?.isNew) this.#activate(last);
  }

  async #answer(option, event) {
    if (this.#owner.accepts?.(event) === false) return;
    const typed = this.#field.value;
    this.leave();
    const chosen = option.id ? option : await resolveName(classes(), option.name);
    if ((!chosen || (await this.#owner.answer(chosen)) === false) && !this.#field.value) {
      this.#field.value = typed;
      this.#field.focus();
    }
  }

  leave() {
    this.#field.value = "";
    this.#field.blur();
    this.#close();
    this.#owner.leave?.();
  }

  #open() {
    const [all, text] = [classes(), tidy(this.#field.value)];
    const exact = text && named(all, text);
    const found = text ? [...new Set([...(exact ? [exact] : []), ...matches(all, text)])] : all;
    this.#options = [...(found.length ? found : nearMisses(all, text)), ...(text && !exact ? [{ name: text, isNew: true }] : [])];
    if (!this.#options.length) return this.#close();
    this.#list.replaceChildren(...this.#options.map((option, index) => optionElement(option, `${this.#list.id}-${index}`)));
    this.#list.scrollTop = 0;
    this.#popup.hidden = false;
    this.#field.ariaExpanded = "true";
    this.#activate(text && (exact || !all.length || (found.length && begins(found[0], text))) ? 0 : -1);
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
  if (active && multilabel) return active.isNew ? "Enter adds this tag." : "Enter ticks the marked tag, or takes its tick away.";
  if (active) return active.isNew ? "Enter creates this class." : "Enter answers with the marked class.";
  if (!options.at(-1)?.isNew) return "Type, or choose with the arrow keys.";
  if (options.length === 1) return "No class has this name. Press Enter twice to create it.";
  return "No name begins like this. Choose with ↓, or press Enter twice to create it.";
}

function optionElement(option, id) {
  const { name, description, colour, isNew } = option;
  const item = element("li", { id, role: "option", className: isNew ? "new" : "" });
  item.append(isNew ? element("b", {}, multilabel ? "+ New tag " : "+ New class ") : swatch(colour), element("bdi", {}, name));
  if (description) item.append(element("small", { dir: "auto" }, description));
  if (!isNew) item.append(...keyCap(option));
  return item;
}
