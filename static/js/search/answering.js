// Answering the rows that were found.

import { choiceOf } from "../answering/names.js";
import * as outbox from "../answering/outbox.js";
import { Typeahead } from "../answering/typeahead.js";
import { announce } from "../events.js";

export class Answering {
  #results;
  #undo;
  #form;
  #steps = []; // the rows that were changed here, in order
  #changed = false;

  constructor(panel, results) {
    [this.#results, this.#undo, this.#form] = [results, panel.querySelector("#search-undo"), panel.querySelector(".typeahead")];
    this.#undo.addEventListener("click", (event) => event.detail < 2 && this.#takeBack());
    new Typeahead(this.#form, {
      accepts: () => results.current !== null,
      answer: (chosen) => this.answer(chosen),
      leave: () => results.select(),
    });
    panel.addEventListener("click", (event) => {
      const button = event.target.closest(".found-answer button");
      if (!button) return;
      results.select(button.closest(".found").dataset.row);
      if (button.dataset.answer) this.answer({ id: Number(button.dataset.answer), name: button.querySelector("bdi").textContent });
      else if (!("junk" in button.dataset)) this.field.focus();
      else if (event.detail < 2) this.toggleAside();
    });
  }

  get field() {
    return this.#form.elements.label;
  }

  /** Answers the current row. Resolves to whether that was saved. */
  answer(chosen) {
    return this.#change("PUT", "answers", choiceOf(chosen), (row) => `Saved row ${row} as “${chosen.name}”.`);
  }

  toggleAside() {
    const back = "aside" in this.#results.current.dataset;
    this.#change(back ? "DELETE" : "PUT", "aside", undefined, (row) => (back ? `Brought back row ${row}.` : `Set row ${row} aside.`));
  }

  /** Returns whether anything has changed since the last call. */
  finish() {
    const changed = this.#changed;
    [this.#changed, this.#steps, this.#undo.hidden] = [false, [], true];
    return changed;
  }

  async #change(method, kind, body, describe) {
    if (!this.#results.current) return false;
    const { row, present, aside, withheld } = this.#results.current.dataset;
    // While the outbox is sending, the list may not show one's own last answer yet.
    const blind = withheld !== undefined || !outbox.isEmpty();
    const step = { row };
    this.#setSteps([...this.#steps, step]);
    const reply = await outbox.send(method, `${kind}/${row}`, body, blind ? undefined : { [row]: aside === undefined ? Number(present) : null });
    if (reply?.action_id === null || !reply) this.#setSteps(this.#steps.filter((each) => each !== step));
    this.#show(reply && !reply.settled ? describe(row) : "");
    return reply !== null;
  }

  /** The row is current again at once, so that the next key answers it. */
  async #takeBack() {
    const { row } = this.#steps.at(-1);
    this.#results.select(row);
    this.#setSteps(this.#steps.slice(0, -1));
    await outbox.undo({ row: Number(row) });
    this.#show("");
  }

  #setSteps(steps) {
    [this.#steps, this.#changed, this.#undo.hidden] = [steps, true, !steps.length];
  }

  #show(outcome) {
    this.#results.say(outcome);
    announce("answers-changed");
    if (outbox.isEmpty()) this.#results.refresh();
  }
}
