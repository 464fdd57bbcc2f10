// A row in full, in a dialogue, so that answering it keeps the place in the list.

import { request } from "./http.js";
import { showNotice } from "./notice.js";
import "./views/main.js";

const dialog = document.getElementById("row-dialog");
let opening = false;

/** The button among those in `root` whose digit was pressed, on any keyboard layout. */
export function buttonFor({ key, code }, root) {
  const digit = /^\d$/.test(key) ? key : key !== "/" && /^Digit(\d)$/.exec(code)?.[1];
  return digit ? root.querySelector(`[data-class-id][aria-keyshortcuts="${digit}"]`) : null;
}

/** Resolves to the button chosen: a class's, or the one for another class. Null if there was none. */
export async function askAbout(row, presentClassId) {
  if (opening || dialog.open) return null;
  opening = true;
  try {
    dialog.innerHTML = await request("GET", dialog.dataset.url.replace(/0$/, row));
  } catch (error) {
    showNotice(error.message);
    return null;
  } finally {
    opening = false;
  }
  const present = dialog.querySelector(`[data-class-id="${presentClassId}"]`);
  if (present) Object.assign(present, { ariaCurrent: "true", hidden: false });
  dialog.showModal();
  let chosen = null;
  dialog.onclick = ({ target }) => {
    chosen = target.closest("[data-class-id], [data-other]");
    if (chosen || target.closest("[data-close]")) dialog.close();
  };
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  dialog.replaceChildren();
  return chosen;
}

dialog.addEventListener("keydown", (event) => {
  event.stopPropagation();
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat || event.defaultPrevented) return;
  const button = event.key === "/" ? dialog.querySelector("[data-other]") : buttonFor(event, dialog);
  if (!button) return;
  event.preventDefault();
  button.click();
});
