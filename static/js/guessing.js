// Whether the user has hidden the model's guess. The map and the scene, which would reveal it, follow that choice.

import { byId } from "./elements.js";
import { recall, remember } from "./storage.js";

const HIDE_GUESS = "land.hide-guess";

const workbench = byId("workbench");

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
