// The answer path: save a change, show the next question, and only then tell the other panels.

import * as outbox from "../answering/outbox.js";
import { onSchemeChange, watchSession } from "../answering/session.js";
import { fetchPage, request } from "../http.js";
import { retryWithNotice, showNotice } from "../notice.js";

// A delayed CSS transition would repaint the view at once, and so hold up even a quick answer.
const SLOW_MS = 250;

export class QuestionPanel {
  #urls;
  #onShown;
  #busy = false;
  #undoing = false;
  #shownAt = 0;
  #waiting = []; // what was asked for while busy, and answers no question

  constructor(workbench, onShown) {
    this.#urls = workbench.dataset;
    this.#onShown = onShown;
  }

  start() {
    this.#onShown(this.question);
    this.#tellShown();
    if (outbox.isEmpty()) this.question.ariaBusy = "false";
    else this.refresh(null);
  }

  get question() {
    return document.getElementById("question");
  }

  /** Whether `event` happened with the present question on screen and unanswered. */
  accepts(event) {
    return !this.#busy && event.timeStamp >= this.#shownAt;
  }

  /** Resolves to whether it was saved. `choice` is `{ label }` or `{ class_id }`. */
  answer(choice) {
    return this.#send("PUT", "answers", choice, this.#seen);
  }

  setAside() {
    this.#send("PUT", "aside", undefined, this.#seen);
  }

  bringBack() {
    if (!this.#busy) this.#advance(chosenRow(), () => outbox.send("DELETE", `aside/${this.question.dataset.row}`));
  }

  /** What the page shows of its row. A second question hides the first answer on purpose. */
  get #seen() {
    const { row, present, aside, second } = this.question.dataset;
    if (second !== undefined) return undefined;
    return present ? { [row]: Number(present) } : aside === undefined ? {} : { [row]: null };
  }

  skip() {
    this.#send("PUT", "skips");
  }

  /** Quick presses each go one step further back, but none piles up during an outage. */
  undo() {
    if (this.#undoing && !outbox.isStalled()) this.#waiting.push(() => this.undo());
    const { lastAction } = this.question.dataset;
    if (this.#busy || !lastAction) return;
    this.#undoing = true;
    this.#advance(null, () => outbox.undo({ id: Number(lastAction) }));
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
  refresh(row = chosenRow()) {
    if (this.#busy) this.#waiting.push(() => this.refresh());
    else this.#advance(row, () => outbox.allSent().then(() => true));
  }

  async #send(method, kind, body, seen) {
    const { row } = this.question.dataset;
    return !this.#busy && row !== undefined && await this.#advance(null, () => outbox.send(method, `${kind}/${row}`, body, seen));
  }

  /** If `save` resolves to null, it was refused and the question stays. */
  async #advance(row, save) {
    this.#busy = true;
    this.question.ariaBusy = "true";
    const dimming = setTimeout(() => this.question.classList.add("slow"), SLOW_MS);
    let saved = false;
    try {
      saved = (await save?.()) !== null;
      if (saved) await this.#load(row);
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

  async #load(row) {
    const load = () => request("GET", this.#urls.questionUrl + (row === null ? "" : `?row=${encodeURIComponent(row)}`));
    const html = await retryWithNotice(load, "Your answers are saved. Trying again for the next question.", () => (this.#undoing = false));
    const painter = this.question.querySelector("dialog[open]"); // it would go with the question
    if (painter) await new Promise((resolve) => painter.addEventListener("close", resolve, { once: true }));
    this.#swap(html);
    keepInAddress(row);
    this.#tellShown();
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
}

const chosenRow = () => new URLSearchParams(location.search).get("row");

/** So that Reload shows a chosen row again, but only until it is answered. */
function keepInAddress(row) {
  const address = new URL(location);
  if (row === null) address.searchParams.delete("row");
  else address.searchParams.set("row", row);
  if (address.href !== location.href) history.replaceState(null, "", address);
}

// Brings other people's work to the labelling page, and leaves the question as it is.

export function followOtherPeople(panel) {
  let [own, stale] = [0, false];
  document.body.addEventListener("answers-changed", ({ detail }) => {
    if (!detail?.others) own = Number(panel.question.dataset.version);
  });
  watchSession(() => document.body.dispatchEvent(new CustomEvent("answers-changed", { detail: { others: true } })), () => own);

  async function follow() {
    const { question } = panel;
    stale = true;
    if (question.ariaBusy === "true") return;
    const page = await fetchPage(location.pathname + (question.dataset.row ? `?row=${question.dataset.row}` : "")).catch(() => null);
    if (!page) return;
    if (question !== panel.question) return follow();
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
