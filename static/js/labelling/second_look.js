// Now and then, offers one of the user's own answers for a second look. The offer stands beside the desk and never
// takes a question's place, so a key that was meant for a new row cannot change an old answer.

import { request } from "../http.js";

const EVERY = 10; // steps
// After thousands of answers the search takes seconds. It then rests for so many times as long.
const REST = 10;

export function offerSecondLooks(card, desk) {
  let [steps, restsUntil] = [0, 0];

  document.body.addEventListener("answers-changed", async ({ detail }) => {
    if (detail?.others || ++steps < EVERY || performance.now() < restsUntil) return;
    const began = performance.now();
    [steps, restsUntil] = [0, Infinity];
    // A failure is not worth a notice: the next step shows any outage.
    card.innerHTML = await request("GET", card.dataset.url).catch(() => "");
    restsUntil = performance.now() + REST * (performance.now() - began);
  });

  card.addEventListener("click", ({ target }) => {
    const row = target.closest("button")?.dataset.suspect;
    if (row) desk.show(Number(row));
  });

  document.body.addEventListener("question-shown", ({ detail }) => {
    if (!card.querySelector(`[data-suspect="${detail.row}"]`)) return;
    card.replaceChildren();
    steps = 0;
  });
}
