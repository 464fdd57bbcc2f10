// The Label page: connects its buttons, field and keys to the desk.

import "../map/main.js";
import "../views/main.js";
import { withAim } from "../aim.js";
import { listenForKeys } from "../answering/keys.js";
import { choiceOf } from "../answering/names.js";
import { allSent } from "../answering/outbox.js";
import { classes, multilabel, session } from "../answering/session.js";
import { Typeahead } from "../answering/typeahead.js";
import { Screenful } from "../check/screenful.js";
import { ask } from "../dialogs.js";
import { byId } from "../elements.js";
import { beforeSending } from "../forms.js";
import { guessWasHidden, rememberGuessHidden } from "../guessing.js";
import { request } from "../http.js";
import { showError } from "../notice.js";
import { pickColumns } from "../review/columns.js";
import { Desk, followOtherPeople } from "./desk.js";
import { editNote } from "./note.js";
import { helpReading } from "./reading.js";
import { offerSecondLooks } from "./second_look.js";
import { offerStart } from "./start.js";
import { Ticks, tagOf } from "./tags.js";

const MARK_AFTER_MS = 100;

const workbench = byId("workbench");
const naming = document.querySelector("form#naming");
const field = naming.elements.label;
const desk = new Desk(workbench, showControls);
const screenful = new Screenful(desk);
const ticks = multilabel ? new Ticks(desk) : null;

document.body.addEventListener("all-rows-in", () => desk.question.dataset.row || location.reload());

const typeahead = new Typeahead(naming, {
  draftKey: `land.draft.${session.id}`,
  accepts: (event) => desk.accepts(event),
  answer: (chosen) => (screenful.isShown ? screenful.give(chosen) : ticks ? ticks.toggle(chosen.id ?? chosen.name) : desk.answer(choiceOf(chosen))),
  leave: () => screenful.focus(),
});

function showControls(question) {
  const { row, lastAction } = question.dataset;
  // The desk is still busy only when the kind of step has changed. Letters typed so far were meant for the last step.
  if (desk.busy) typeahead.leave();
  for (const control of naming.elements) control.disabled = !row && !screenful.isShown;
  screenful.showButton();
  document.querySelector("button#skip").disabled = !row;
  document.querySelector("button#junk").disabled = !row || "aside" in question.dataset;
  document.querySelector("button#undo").disabled = !lastAction;
  question.querySelector(".chosen")?.classList.remove("chosen");
  const said = [...question.querySelectorAll("#step-change:not([hidden]), #audit-banner b, #can-stop b, #question-title")];
  byId("announcement").textContent = said.map((part) => part.textContent).join(". ");
}

function press(control, event) {
  if (control.dataset.opens) document.querySelector(`dialog#${control.dataset.opens}`).showModal();
  else if (control.id === "toggle-guess") rememberGuessHidden(!workbench.classList.toggle("guessing"));
  else if (control.id === "undo") desk.undo();
  else if (control.id === "open-note") desk.accepts(event) && editNote(desk.question);
  else if (control.id === "bring-back") desk.bringBack();
  else if (control.id === "resume") desk.show(null);
  else if (control.id === "all-classes") typeahead.showAll();
  else if (control.id === "end-early") endEarly();
  else if (control.id === "prove") desk.accepts(event) && desk.change("POST", control.dataset.url);
  else if (screenful.isShown && control.closest("#question, #toolbar")) screenful.press(control, event);
  else if (control.matches(".tag")) desk.accepts(event) && ticks.toggle(tagOf(control));
  else if (event.key === "ArrowDown") control.focus();
  else if (control.matches("#skip, #junk, #send-tags, .choice, .likely, #accept, #keep, [data-reason]")) answerWith(control, event);
  else if (event.type === "keydown") control.click();
}

function answerWith(control, event) {
  // The second half of a double click would land on a question not yet seen.
  if (event.detail > 1 || !desk.accepts(event)) return;
  if (control.id === "skip") return desk.skip();
  if (control.id === "junk") return desk.setAside();
  if (control.id === "send-tags") return ticks.send();
  // The button is marked only if the next question is slow, since repainting it would itself delay that question.
  const marking = setTimeout(() => control.classList.add("chosen"), MARK_AFTER_MS);
  const { classId, label, reason } = control.dataset;
  desk.answer({ ...choiceOf({ id: Number(classId), name: label }), ...(reason && { reason }) }).finally(() => clearTimeout(marking));
}

async function endEarly() {
  const url = desk.question.dataset.auditEndUrl;
  if (await ask(document.querySelector("dialog#end-audit"))) desk.change("POST", url);
}

listenForKeys(document.body, { press, field: () => field, effect: (key) => screenful.effectOf(key) });

workbench.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button) press(button, event);
  if (button && event.detail && !button.closest("form")) screenful.focus(); // so that Enter confirms
});

// Choosing a kind of step by hand pauses the proof, whose rows would otherwise come first.
byId("steps")?.addEventListener("click", (event) => {
  const [link, { proving, auditEndUrl }] = [event.target.closest("a"), desk.question.dataset];
  if (!link?.search || proving === undefined) return;
  event.preventDefault();
  allSent().then(() => request("POST", auditEndUrl)).then(() => location.assign(link.href), showError);
});

// A clicked button must not keep the focus, or Space would press it again rather than accept the guess.
workbench.addEventListener("mousedown", (event) => {
  if (!event.target.closest("button") || event.target.closest("form")) return;
  event.preventDefault();
  document.activeElement.blur();
});

workbench.addEventListener("submit", (event) => {
  const { dataset, elements, id } = event.target;
  if (id !== "more") return;
  event.preventDefault();
  desk.change("PATCH", dataset.url, { budget: Number(dataset.used) + elements.count.valueAsNumber });
});
beforeSending("#change-aim form", (fields) => withAim(fields, classes()));

document.body.addEventListener("row-chosen", (event) => desk.show(event.detail.row));
document.body.addEventListener("answered-elsewhere", () => desk.refresh());
addEventListener("pageshow", (event) => event.persisted && desk.refresh());

workbench.classList.toggle("guessing", !guessWasHidden());
walkLikeliest(workbench);
helpReading(workbench);
if (byId("start")) offerStart(byId("start"), desk, field);
if (byId("second-look")) offerSecondLooks(byId("second-look"), desk);
desk.start();
pickColumns(() => screenful.isShown && desk.refresh());
followOtherPeople(desk);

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
