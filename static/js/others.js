// Brings other people's work to the labelling page, and leaves the question as it is.

import { request } from "./http.js";
import { watchSession } from "./watch.js";

export function followOthers(desk, choicesUrl) {
  let own = 0;
  document.body.addEventListener("answers-changed", ({ detail }) => {
    if (!detail?.others) own = Number(desk.question.dataset.version);
  });
  watchSession(
    async () => {
      document.body.dispatchEvent(new CustomEvent("answers-changed", { detail: { others: true } }));
      const { question } = desk;
      if (question.dataset.row) addClasses(question, await request("GET", choicesUrl));
    },
    () => own,
  );
}

/** New buttons go last and no other changes, so that none moves from under a finger. */
function addClasses(question, html) {
  const choices = question.querySelector(".choices");
  for (const button of new DOMParser().parseFromString(html, "text/html").querySelectorAll(".choice")) {
    if (choices.querySelector(`#${button.id}`)) continue;
    for (const hint of choices.querySelectorAll("p, #open-start, #other-class")) hint.remove();
    if (choices.querySelector(`[aria-keyshortcuts="${button.ariaKeyShortcuts}"]`)) {
      button.ariaKeyShortcuts = null;
      button.querySelector("kbd")?.remove();
    }
    choices.append(button);
  }
}
