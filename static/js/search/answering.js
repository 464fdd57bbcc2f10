// Answering a row that was found. Changes are sent in order, and each is safe to send twice.

import { persist, request } from "../http.js";
import { begins, matches, tidy } from "../matching.js";
import { describeReplaced, unseen } from "../replaced.js";

/** Words for what the reply replaced, if the result did not show it. */
function surprise(reply, { row, present, aside, withheld }) {
  const seen = { [row]: aside === undefined ? Number(present) : null };
  return withheld === undefined ? describeReplaced(unseen(reply, seen)) : "";
}

export class Answering {
  #panel;
  #results;
  #undo;
  #queue = Promise.resolve();
  #unsent = 0;
  #actions = [];
  #changed = false;
  #offered = null; // a new name, which a second Enter confirms

  constructor(panel, results) {
    [this.#panel, this.#results, this.#undo] = [panel, results, panel.querySelector("#search-undo")];
    this.#undo.addEventListener("click", (event) => event.detail < 2 && this.undo());
    panel.addEventListener("click", (event) => {
      const id = event.target.closest("[data-answer]")?.dataset.answer;
      if (id) this.#answer(event.target.closest(".found"), this.#classes.find((known) => known.id === id));
      if (event.target.closest("[data-junk]") && event.detail < 2) this.toggleAside(event.target.closest(".found"), 0);
    });
    panel.addEventListener("submit", (event) => {
      if (!event.target.closest(".found")) return;
      event.preventDefault();
      this.#byName(event.target.closest(".found"), event.target.elements.class.value);
    });
    addEventListener("beforeunload", (event) => this.#unsent && event.preventDefault());
  }

  get #classes() {
    return [...this.#panel.querySelectorAll("datalist option")].map(({ value, dataset }) => ({ name: value, ...dataset }));
  }

  byKey(found, key) {
    const known = this.#classes.find((each) => each.key === key);
    if (!known) return;
    this.#answer(found, known);
    this.#results.move(1);
  }

  #byName(found, text) {
    const name = tidy(text);
    const fitting = matches(this.#classes, name).filter((known) => begins(known, name));
    const equal = fitting.find((known) => begins({ name }, known.name)); // each begins the other
    if (!name) return;
    if (equal || this.#offered === name || !this.#classes.length) return this.#answer(found, equal ?? { name });
    this.#offered = name;
    const near = fitting.length ? ` Or did you mean “${fitting[0].name}”?` : "";
    this.#results.say(`There is no class “${name}”. Press Enter again to add it.${near}`);
  }

  #answer(found, { id, name }) {
    const { row, answerUrl } = found.dataset;
    this.#offered = null;
    found.focus({ preventScroll: true });
    this.#enqueue(async () => {
      const reply = await this.#send("PUT", answerUrl, id ? { class_id: Number(id) } : { label: name });
      if (reply.action_id) this.#actions.push(reply.action_id);
      return `Saved row ${row} as “${name}”. ${surprise(reply, found.dataset)}`.trim();
    });
  }

  toggleAside(found, step = 1) {
    const [{ row, asideUrl }, back] = [found.dataset, "aside" in found.dataset];
    found.focus({ preventScroll: true });
    if (step) this.#results.move(step);
    this.#enqueue(async () => {
      const reply = await this.#send(back ? "DELETE" : "PUT", asideUrl);
      if (reply.action_id) this.#actions.push(reply.action_id);
      return back ? `Brought back row ${row}.` : `Set row ${row} aside. ${surprise(reply, found.dataset)}`.trim();
    });
  }

  undo() {
    this.#enqueue(async () => {
      if (!this.#actions.length) return "There is nothing here to undo.";
      const { rows } = await this.#send("POST", this.#panel.dataset.undoUrl, { action_id: this.#actions.pop() });
      return rows.length ? `Undid row ${rows[0]}.` : "That was no longer your latest step.";
    });
  }

  /** Resolves, once all is saved, to whether anything has changed since the last call. */
  async settled() {
    await this.#queue;
    const changed = this.#changed;
    [this.#changed, this.#actions, this.#undo.hidden] = [false, [], true];
    return changed;
  }

  #send(method, url, body) {
    const warn = (outage) => this.#results.say(`${outage.message} Trying again: keep this page open.`, "problem");
    return persist(() => request(method, url, body), warn);
  }

  #enqueue(change) {
    this.#unsent += 1;
    this.#queue = this.#queue.then(async () => {
      try {
        this.#results.say(await change());
        this.#changed = true;
        document.body.dispatchEvent(new Event("answers-changed"));
      } catch (error) {
        this.#results.say(error.message, "problem");
      }
      if (!this.#actions.length && document.activeElement === this.#undo) this.#panel.querySelector("input").focus();
      this.#undo.hidden = !this.#actions.length;
      if (--this.#unsent === 0) this.#results.refresh();
    });
  }
}
