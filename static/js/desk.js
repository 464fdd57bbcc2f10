// The answer path: save a change, show the next question, and only then tell the other panels.

import { persist, request } from "./http.js";
import { clearNotice, showNotice } from "./notice.js";
import { Outbox } from "./outbox.js";

export class Desk {
  #urls;
  #outbox;
  #onShown;
  #busy = false;
  #shownAt = 0;

  constructor(workbench, onShown) {
    this.#urls = workbench.dataset;
    this.#outbox = new Outbox(workbench.dataset.session);
    this.#onShown = onShown;
    onShown(this.question);
    if (this.#outbox.isEmpty) this.question.ariaBusy = "false";
    else this.refresh();
  }

  get question() {
    return document.getElementById("question");
  }

  /** Whether `event` happened with the present question on screen and unanswered. */
  accepts(event) {
    return !this.#busy && event.timeStamp >= this.#shownAt;
  }

  // Each of these three resolves to whether the change was saved.

  answer(label) {
    return this.#send("PUT", this.question.dataset.answerUrl, { label });
  }

  skip() {
    return this.#send("PUT", this.question.dataset.skipUrl);
  }

  undo() {
    const { lastAction } = this.question.dataset;
    return this.#send("POST", lastAction && this.#urls.undoUrl, { action_id: Number(lastAction) });
  }

  async #send(method, url, body) {
    if (this.#busy || !url) return false;
    this.#outbox.add(method, url, body);
    return this.refresh();
  }

  async refresh() {
    if (this.#busy) return false;
    this.#busy = true;
    this.question.ariaBusy = "true";
    let saved = false;
    try {
      await this.#outbox.flush(warn("Your answer is kept, and will be sent as soon as possible."));
      saved = true;
      const load = () => request("GET", this.#urls.questionUrl);
      this.#show(await persist(load, warn("Your answers are saved. Trying again for the next question.")));
      clearNotice();
      document.body.dispatchEvent(new Event("answers-changed"));
    } catch (error) {
      showNotice(error.message);
    }
    this.#busy = false;
    this.question.ariaBusy = "false";
    this.#onShown(this.question);
    return saved;
  }

  #show(html) {
    const focused = this.question.contains(document.activeElement) && document.activeElement.id;
    const scrolled = this.question.querySelector(".choices")?.scrollTop;
    this.question.outerHTML = html;
    this.question.querySelector(".choices")?.scrollTo(0, scrolled);
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
    this.#shownAt = performance.now();
    htmx.process(this.question);
  }
}

function warn(consequence) {
  return (outage) => showNotice(`${outage.message} ${consequence}`, "warning");
}
