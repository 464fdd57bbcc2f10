// The tags that are ticked for the row on screen, where a row takes several labels.

import { classWithId } from "../answering/session.js";
import { byId, element, swatch } from "../elements.js";
import { guessIsHidden, onGuessToggled } from "../guessing.js";

export class Ticks {
  #desk;
  #ticked = new Set(); // IDs, and the names of new tags
  /** @type {{ row?: string, ticked?: Set<number | string> }} */
  #own = {}; // the user's latest ticks, which outlast a refresh of their row and come back with an undo

  constructor(desk) {
    this.#desk = desk;
    // The buttons are replaced when someone else changes the tags.
    const observer = new MutationObserver(() => this.#show());
    document.body.addEventListener("question-shown", () => {
      observer.disconnect();
      observer.observe(desk.question, { childList: true });
      this.#reset();
    });
    onGuessToggled(() => this.#reset());
  }

  /** Ticks a tag or takes its tick away. `tag` is an ID, or a new tag's name. */
  toggle(tag) {
    if (!this.#ticked.delete(tag)) this.#ticked.add(tag);
    this.#own = { row: this.#desk.question.dataset.row, ticked: this.#ticked };
    this.#show();
  }

  send() {
    return this.#desk.answer({ labels: [...this.#ticked] });
  }

  #reset() {
    const { answered, guessed } = byId("likeliest")?.dataset ?? {};
    const isOwn = this.#own.row === this.#desk.question.dataset.row && !answered && !("second" in this.#desk.question.dataset);
    this.#ticked = (isOwn && this.#own.ticked) || new Set(JSON.parse(answered ?? (guessIsHidden() ? null : guessed) ?? "[]"));
    this.#show();
  }

  #show() {
    const [line, question] = [byId("likeliest"), this.#desk.question];
    if (!line) return;
    // A tag may have been merged or deleted meanwhile.
    for (const tag of [...this.#ticked]) {
      if (typeof tag === "string" || question.querySelector(`.choice[data-tag="${tag}"]`)) continue;
      this.#ticked.delete(tag);
      if (classWithId(tag)) this.#ticked.add(classWithId(tag).id);
    }
    // A ticked tag is never out of sight: one that a long list may hide joins the first line.
    const listed = new Set([...question.querySelectorAll("#likeliest .tag, .choices:not(.many) .tag")].map(tagOf));
    line.append(...[...this.#ticked].filter((tag) => !listed.has(tag)).map(buttonFor));
    for (const button of question.querySelectorAll(".tag")) button.ariaPressed = String(this.#ticked.has(tagOf(button)));
    const count = this.#ticked.size;
    document.querySelector("#send-tags span").textContent = count ? `Save ${count} ${count === 1 ? "tag" : "tags"}` : "Save with no tags";
  }
}

/** The ID or the new name that a button stands for. */
export function tagOf({ dataset }) {
  return dataset.name ?? Number(dataset.tag);
}

function buttonFor(tag) {
  const known = typeof tag === "number" ? classWithId(tag) : null;
  const parts = [swatch(known?.colour ?? "#888888"), element("bdi", {}, known?.name ?? String(tag))];
  const button = element("button", { type: "button", className: "button tag likely" }, ...parts);
  button.dataset[typeof tag === "number" ? "tag" : "name"] = String(tag);
  return button;
}
