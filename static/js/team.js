// The team page: settling and reopening conflicts, and keeping up with the others.

import { choiceOf } from "./answering/names.js";
import { send } from "./answering/outbox.js";
import { watchSession } from "./answering/session.js";
import { Typeahead } from "./answering/typeahead.js";
import { byId } from "./elements.js";
import { redraw } from "./forms.js";
import { retryWithNotice, showError } from "./notice.js";

const team = byId("team");
const prepared = new WeakSet();
let busy = false;

function prepare() {
  for (const form of team.querySelectorAll("form.typeahead")) {
    if (!prepared.has(form)) new Typeahead(form, { accepts: () => !busy, answer: (chosen) => change(form.closest("[data-row]"), "PUT", choiceOf(chosen)) });
    prepared.add(form);
  }
}

const refresh = () => redraw().then(prepare);

/** A ruling is an answer, so it goes through the outbox. */
async function change(item, method, body) {
  if (busy) return;
  const place = [...byId("conflicts").children].indexOf(item);
  busy = true;
  try {
    if (!(await send(method, `rulings/${item.dataset.row}`, body))) return false;
    await retryWithNotice(refresh);
    byId("outcome").textContent = `${body ? "Settled" : "Reopened"} row ${item.dataset.row}.`;
    (byId("conflicts").children[place]?.querySelector("a") ?? byId("conflicts-title")).focus({ preventScroll: true });
  } catch (error) {
    showError(error);
  } finally {
    busy = false;
  }
}

team.addEventListener("click", (event) => {
  const button = event.target.closest("button[type=button]");
  // The second half of a double click may land on another row.
  if (!button || event.detail > 1) return;
  const [item, classId] = [button.closest("[data-row]"), button.dataset.class];
  const reason = ("excludes" in button.dataset && item.querySelector("select")?.value) || undefined;
  if (classId) change(item, "PUT", { class_id: Number(classId), reason });
  else change(item, "DELETE");
});

// Not while a class is being typed, or a reason chosen.
const typing = () => document.querySelector("#twins") || document.activeElement.matches("input, select") || [...team.querySelectorAll("input")].some((field) => field.value);
watchSession(() => !busy && !typing() && refresh());
prepare();
