// Finding and making elements. Users' text goes in as text, never as markup.

/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/** The field that an input, change or invalid event is about. */
export const fieldOf = (event) => /** @type {HTMLInputElement} */ (event.target);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A class's coloured square, as the macro of the same name in parts.html draws it. */
export function swatch(colour) {
  const holder = element("span", { innerHTML: '<svg class="swatch" viewBox="0 0 12 12" aria-hidden="true"><rect width="12" height="12" rx="3.5"/></svg>' });
  holder.querySelector("rect").setAttribute("fill", colour);
  return holder.firstChild;
}

/**
 * The shortcut to show beside a class's name, as an array that is empty if there is none.
 * @param {ChosenClass} known
 */
export function keyCap({ name, keys }) {
  const [key] = keys;
  return key && key !== name ? [element("kbd", { ariaHidden: "true" }, key)] : [];
}

/** @param {ChosenClass} known */
export function classButton(known, className = "button") {
  const properties = { className, title: known.name, ariaKeyShortcuts: known.keys.join(" ") || null };
  const button = element("button", { type: "button", ...properties }, swatch(known.colour), element("bdi", {}, known.name), ...keyCap(known));
  button.dataset.classId = String(known.id ?? "");
  return button;
}
