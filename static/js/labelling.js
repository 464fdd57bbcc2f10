// The labelling page: joins its buttons, field and keys to the desk.

import { Desk } from "./desk.js";
import { listenForKeys } from "./keys.js";

const workbench = document.getElementById("workbench");
const naming = document.getElementById("naming");
const field = naming.elements.label;
const desk = new Desk(workbench, showControls);

function showControls(question) {
  const { row, lastAction } = question.dataset;
  for (const control of [...naming.elements, document.getElementById("skip")]) control.disabled = !row;
  document.getElementById("undo").disabled = !lastAction;
  question.querySelector(".chosen")?.classList.remove("chosen");
  document.getElementById("announcement").textContent = question.querySelector("h2").textContent;
}

function press(control, event) {
  if (control === field) return field.focus();
  if (!desk.accepts(event)) return;
  if (control.id === "skip") desk.skip();
  else if (control.id === "undo") desk.undo();
  else if (control.dataset.label) {
    control.classList.add("chosen");
    // JSON, because HTML would change a name's line ends.
    desk.answer(JSON.parse(control.dataset.label));
  }
}

// Letters are no shortcuts: they start a class name, so that typing one never skips or undoes.
listenForKeys({ press, type: () => field.focus() });

workbench.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  // The second half of a double click would land on a question not yet seen.
  if (button && (event.detail < 2 || button.id === "undo")) press(button, event);
});

naming.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (!desk.accepts(event)) return;
  const label = field.value;
  naming.reset();
  field.blur();
  if (!(await desk.answer(label)) && !field.value) {
    field.value = label;
    field.focus();
  }
});

field.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  naming.reset();
  field.blur();
});

addEventListener("pageshow", (event) => event.persisted && desk.refresh());
