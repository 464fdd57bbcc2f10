// A row in full, in a dialogue, so that answering it keeps the place in the list.

import "../views/main.js";
import { listenForKeys } from "../answering/keys.js";
import { classWithId, classes } from "../answering/session.js";
import { Typeahead } from "../answering/typeahead.js";
import { ask } from "../dialogs.js";
import { classButton } from "../elements.js";
import { request } from "../http.js";
import { showError } from "../notice.js";

const dialog = document.querySelector("dialog#row-dialog");
let opening = false;

/** Resolves to the class chosen, which has only a `name` if it is new. Null if there was none. */
export async function askAbout(row, presentClassId) {
  if (opening || dialog.open) return null;
  opening = true;
  try {
    dialog.innerHTML = await request("GET", dialog.dataset.url.replace(/0$/, row));
  } catch (error) {
    showError(error);
    return null;
  } finally {
    opening = false;
  }
  const [naming, present] = [dialog.querySelector("form.typeahead"), classWithId(presentClassId)];
  const offered = classes().filter((known) => known.keys.length || known === present);
  naming.before(...offered.map((known) => Object.assign(classButton(known), { ariaCurrent: known === present ? "true" : null })));
  let chosen = null;
  const answer = (known) => {
    chosen = known ?? null;
    dialog.close();
  };
  new Typeahead(naming, { answer, leave: () => dialog.querySelector("h2").focus() });
  dialog.onclick = ({ target }) => {
    const button = target.closest("[data-class-id], [data-close]");
    if (button) answer(classWithId(button.dataset.classId));
  };
  await ask(dialog);
  dialog.replaceChildren();
  return chosen;
}

listenForKeys(dialog, { field: () => dialog.querySelector(".typeahead input") });
