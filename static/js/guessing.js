// Whether the user has hidden the guess. Whatever else would give it away follows that choice.

import { recall, remember } from "./storage.js";

const HIDE_GUESS = "land.hide-guess";

const workbench = document.getElementById("workbench");

export function guessIsHidden() {
  return workbench ? !workbench.classList.contains("guessing") : guessWasHidden();
}

export function guessWasHidden() {
  return Boolean(recall(HIDE_GUESS));
}

export function rememberGuessHidden(hidden) {
  remember(HIDE_GUESS, hidden || null);
}

export function onGuessToggled(listener) {
  if (workbench) new MutationObserver(listener).observe(workbench, { attributeFilter: ["class"] });
}
