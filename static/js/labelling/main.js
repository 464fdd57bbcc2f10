// The labelling page: connects its buttons, field and keys to the question panel.

import "../map/main.js";
import "../views/main.js";
import { listenForKeys } from "../answering/keys.js";
import { choiceOf } from "../answering/names.js";
import { classes, session } from "../answering/session.js";
import { Typeahead } from "../answering/typeahead.js";
import { byId } from "../elements.js";
import { guessWasHidden, rememberGuessHidden } from "../guessing.js";
import { request } from "../http.js";
import { showError } from "../notice.js";
import { QuestionPanel, followOtherPeople } from "./question.js";
import { helpReading } from "./reading.js";
import { aimOf, offerStart } from "./start.js";

const MARK_AFTER_MS = 100;

const workbench = byId("workbench");
const naming = document.querySelector("form#naming");
const field = naming.elements.label;
const panel = new QuestionPanel(workbench, showControls);

document.body.addEventListener("all-rows-in", () => panel.question.dataset.row || location.reload());

const typeahead = new Typeahead(naming, {
  draftKey: `land.draft.${session.id}`,
  accepts: (event) => panel.accepts(event),
  answer: (chosen) => panel.answer(choiceOf(chosen)),
});

function showControls(question) {
  const { row, lastAction } = question.dataset;
  for (const control of [...naming.elements, document.querySelector("button#skip")]) control.disabled = !row;
  document.querySelector("button#junk").disabled = !row || "aside" in question.dataset;
  document.querySelector("button#undo").disabled = !lastAction;
  question.querySelector(".chosen")?.classList.remove("chosen");
  const said = [...question.querySelectorAll("#audit-banner b, #can-stop b, #question-title")];
  byId("announcement").textContent = said.map((part) => part.textContent).join(". ");
}

function press(control, event) {
  if (control.dataset.opens) document.querySelector(`dialog#${control.dataset.opens}`).showModal();
  else if ("closes" in control.dataset) control.closest("dialog").close();
  else if (control.id === "toggle-guess") rememberGuessHidden(!workbench.classList.toggle("guessing"));
  else if (control.id === "undo") panel.undo();
  else if (control.id === "bring-back") panel.bringBack();
  else if (control.id === "resume") panel.show(null);
  else if (control.id === "all-classes") typeahead.showAll();
  else if (event.key === "ArrowDown") control.focus();
  else if (control.matches("#skip, #junk, .choice, .likely, #accept")) answerWith(control, event);
  else if (event.type === "keydown") control.click();
}

function answerWith(control, event) {
  // The second half of a double click would land on a question not yet seen.
  if (event.detail > 1 || !panel.accepts(event)) return;
  if (control.id === "skip") return panel.skip();
  if (control.id === "junk") return panel.setAside();
  // The button is marked only if the next question is slow, since repainting it would itself delay that question.
  const marking = setTimeout(() => control.classList.add("chosen"), MARK_AFTER_MS);
  const { classId, label } = control.dataset;
  panel.answer(choiceOf({ id: Number(classId), name: label })).finally(() => clearTimeout(marking));
}

listenForKeys(document.body, { press, field: () => field });

workbench.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button) press(button, event);
});

// A clicked button must not keep the focus, or Space would press it again rather than accept the guess.
workbench.addEventListener("mousedown", (event) => {
  if (!event.target.closest("button") || event.target.closest("form")) return;
  event.preventDefault();
  document.activeElement.blur();
});

workbench.addEventListener("submit", (event) => {
  const { dataset, elements, id } = event.target;
  if (id === "more") {
    event.preventDefault();
    panel.change("PATCH", dataset.url, { budget: Number(dataset.used) + elements.count.valueAsNumber });
  } else if (event.target.closest("#start-audit")) {
    panel.change("POST", dataset.url, { size: elements.size.valueAsNumber, imported: true });
  } else if (event.target.closest("#change-aim")) {
    request("PATCH", dataset.url, aimOf(event.target, classes())).then(() => location.reload(), showError);
  } else if (event.target.closest("#end-audit")) {
    panel.change("POST", panel.question.dataset.auditEndUrl);
  }
});

document.body.addEventListener("row-chosen", (event) => panel.show(event.detail.row));
document.body.addEventListener("answered-elsewhere", () => panel.refresh());
addEventListener("pageshow", (event) => event.persisted && panel.refresh());

workbench.classList.toggle("guessing", !guessWasHidden());
walkLikeliest(workbench);
helpReading(workbench);
if (byId("start")) offerStart(byId("start"), panel, field);
panel.start();
followOtherPeople(panel);

/** Lets the arrow keys move among the row's likeliest classes. Enter then answers, as on any button. */
function walkLikeliest(workbench) {
  workbench.addEventListener("keydown", (event) => {
    if (!event.target.matches(".likely") || event.ctrlKey || event.altKey || event.metaKey) return;
    const buttons = [...event.target.parentElement.children];
    // The buttons stand in a row, so ← and → move too, rather than undo and skip.
    const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    if (step) buttons.at((buttons.indexOf(event.target) + step) % buttons.length).focus();
    else if (event.key === "Escape") event.target.blur();
    else return;
    event.preventDefault();
  });
}
