// Finding and making elements. Users' text goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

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

/** The shortcut to show beside a class's name, as an array that is empty if there is none. */
export function keyCap({ name, keys: [key] }) {
  return key && key !== name ? [element("kbd", { ariaHidden: "true" }, key)] : [];
}

export function classButton(known, className = "button") {
  const properties = { type: "button", className, title: known.name, ariaKeyShortcuts: known.keys.join(" ") || null };
  const button = element("button", properties, swatch(known.colour), element("bdi", {}, known.name), ...keyCap(known));
  button.dataset.classId = known.id ?? "";
  return button;
}
