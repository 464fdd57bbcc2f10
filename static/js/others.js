// Brings other people's work to the labelling page, and leaves the question as it is.

import { onSchemeChange, watchSession } from "./answering/session.js";
import { fetchPage } from "./review_redraw.js";

export function followOthers(desk) {
  let [own, stale] = [0, false];
  document.body.addEventListener("answers-changed", ({ detail }) => {
    if (!detail?.others) own = Number(desk.question.dataset.version);
  });
  watchSession(() => document.body.dispatchEvent(new CustomEvent("answers-changed", { detail: { others: true } })), () => own);

  async function follow() {
    const { question } = desk;
    stale = true;
    if (question.ariaBusy === "true") return;
    const page = await fetchPage(location.pathname + (question.dataset.row ? `?row=${question.dataset.row}` : "")).catch(() => null);
    if (!page) return;
    if (question !== desk.question) return follow();
    stale = false;
    showClasses(question, page);
  }
  onSchemeChange(follow);
  document.body.addEventListener("answers-changed", () => stale && setTimeout(follow));
}

/** Takes over from `page` all that names a class. */
function showClasses(question, page) {
  const guidelines = document.getElementById("guidelines");
  guidelines.hidden = page.getElementById("guidelines").hidden;
  const take = (part) => document.querySelector(part)?.replaceWith(page.querySelector(part) ?? "");
  ["#guidelines > div", "#change-classes"].forEach(take);
  // After one's own change the question is fresh, and no button must go from under a finger.
  if (!question.dataset.row || question.dataset.version === page.getElementById("question").dataset.version) return;
  ["#question-title", ".clues", ".choices"].forEach(take);
  question.querySelector("#likeliest")?.remove();
  question.querySelector(".choices").before(page.getElementById("likeliest") ?? "");
}
