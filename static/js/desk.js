// The answer path: save a change, show the next question, and only then tell the other panels.

import { persist, request } from "./http.js";
import { clearNotice, showNotice, showOutage } from "./notice.js";
import { Outbox } from "./outbox.js";

// A delayed CSS transition would repaint the view at once, and so hold up even a quick answer.
const SLOW_MS = 250;

export class Desk {
  #urls;
  #outbox;
  #onShown;
  #busy = false;
  #undoing = false;
  #shownAt = 0;
  #waiting = []; // what was asked for while busy, and answers no question

  constructor(workbench, onShown) {
    this.#urls = workbench.dataset;
    this.#outbox = new Outbox(workbench.dataset.session);
    this.#onShown = onShown;
  }

  start() {
    this.#onShown(this.question);
    this.#tellShown();
    if (this.#outbox.isEmpty) this.question.ariaBusy = "false";
    else this.refresh(null);
  }

  get question() {
    return document.getElementById("question");
  }

  /** Whether `event` happened with the present question on screen and unanswered. */
  accepts(event) {
    return !this.#busy && event.timeStamp >= this.#shownAt;
  }

  /** Resolves to whether it was saved. `choice` is `{ label }`, or `{ class_id }`, which holds through a rename. */
  answer(choice) {
    return this.#send("PUT", this.question.dataset.answerUrl, choice, this.#seen);
  }

  setAside() {
    this.#send("PUT", this.question.dataset.asideUrl, undefined, this.#seen);
  }

  bringBack() {
    if (this.#busy) return;
    this.#outbox.add("DELETE", this.question.dataset.asideUrl);
    this.refresh();
  }

  /** What the page shows of its row. A second question hides the first answer on purpose. */
  get #seen() {
    const { row, present, aside, second } = this.question.dataset;
    if (second !== undefined) return undefined;
    return present ? { [row]: Number(present) } : aside === undefined ? {} : { [row]: null };
  }

  skip() {
    this.#send("PUT", this.question.dataset.skipUrl);
  }

  /** Quick presses each go one step further back, but none piles up during an outage. */
  undo() {
    if (this.#undoing) this.#waiting.push(() => this.undo());
    const { lastAction } = this.question.dataset;
    if (this.#busy || !lastAction) return;
    this.#undoing = true;
    this.#send("POST", this.#urls.undoUrl, { action_id: Number(lastAction) });
  }

  /** Shows any row, or with null the annotator's own question. */
  show(row) {
    if (this.#busy) this.#waiting.push(() => this.show(row));
    else this.#advance(row);
  }

  /** A change to the session that may not be safe to send twice, so it is tried once. */
  change(method, url, body) {
    if (this.#busy) this.#waiting.push(() => this.change(method, url, body));
    else if (url) this.#advance(null, () => request(method, url, body));
  }

  /** Catches up with the outbox and with changes made elsewhere. */
  async refresh(row = new URLSearchParams(location.search).get("row")) {
    const save = () => this.#outbox.flush(this.#warn("Your answer is kept, and will be sent as soon as possible."));
    return !this.#busy && this.#advance(row, save);
  }

  async #send(method, url, body, seen) {
    if (this.#busy || !url) return false;
    this.#outbox.add(method, url, body, seen);
    return this.refresh(null);
  }

  async #advance(row, save) {
    this.#busy = true;
    this.question.ariaBusy = "true";
    const dimming = setTimeout(() => this.question.classList.add("slow"), SLOW_MS);
    let saved = false;
    try {
      await save?.();
      saved = true;
      const load = () => request("GET", this.#urls.questionUrl + (row === null ? "" : `?row=${encodeURIComponent(row)}`));
      this.#swap(await persist(load, this.#warn("Your answers are saved. Trying again for the next question.")));
      keepInAddress(row);
      const warning = this.#outbox.takeWarning();
      if (warning) showNotice(warning, "warning");
      else clearNotice();
      this.#tellShown();
    } catch (error) {
      showNotice(error.message);
    }
    clearTimeout(dimming);
    this.question.classList.remove("slow");
    if (save && saved) document.body.dispatchEvent(new Event("answers-changed"));
    this.#busy = this.#undoing = false;
    this.question.ariaBusy = "false";
    this.#onShown(this.question);
    while (!this.#busy && this.#waiting.length) this.#waiting.shift()();
    return saved;
  }

  #swap(html) {
    const focused = this.question.querySelector(":focus:not(.likely)")?.id;
    const scrolled = this.question.querySelector(".choices")?.scrollTop;
    const pageScrolled = scrollY; // read afterwards, it would force one layout more
    this.question.outerHTML = html;
    if (scrolled) this.question.querySelector(".choices")?.scrollTo(0, scrolled);
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
    // On a phone the question may have scrolled out of sight.
    if (pageScrolled) this.question.querySelector("h2").scrollIntoView({ block: "nearest" });
    this.#shownAt = performance.now();
  }

  #tellShown() {
    const { row } = this.question.dataset;
    document.body.dispatchEvent(new CustomEvent("question-shown", { detail: { row: row ? Number(row) : null } }));
  }

  #warn(consequence) {
    return (outage) => {
      this.#undoing = false;
      showOutage(`${outage.message} ${consequence}`);
    };
  }
}

/** So that Reload shows a chosen row again, but only until it is answered. */
function keepInAddress(row) {
  const address = new URL(location);
  if (row === null) address.searchParams.delete("row");
  else address.searchParams.set("row", row);
  if (address.href !== location.href) history.replaceState(null, "", address);
}
