// The question on the labelling page. Each step saves a change, shows the next question, and only then tells the
// other panels, so that their requests do not delay it.

import * as outbox from "../answering/outbox.js";
import { onSchemeChange, watchSession } from "../answering/session.js";
import { untilClosed } from "../dialogs.js";
import { byId } from "../elements.js";
import { announce } from "../events.js";
import { fetchPage, request } from "../http.js";
import { retryWithNotice, showError } from "../notice.js";

// The question is dimmed after this long. A CSS transition with a delay would repaint it at once, and slow every answer.
const SLOW_MS = 250;

export class QuestionPanel {
  #urls;
  #onShown;
  #busy = false;
  #undoing = false;
  #shownAt = 0;
  #waiting = []; // steps requested while busy; never answers, which would land on a row not yet seen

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
    return byId("question");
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

  /** The row's answer as the page shows it, for the outbox. A second opinion is asked blind, so it shows none. */
  get #seen() {
    const { row, present, aside, second } = this.question.dataset;
    if (second !== undefined) return undefined;
    return present ? { [row]: Number(present) } : aside === undefined ? {} : { [row]: null };
  }

  skip() {
    this.#send("PUT", "skips");
  }

  /** Quick presses each go one step further back. During an outage, further presses are ignored. */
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

  /** Runs `save`, then shows `row` or the next question. If `save` resolves to null, it was refused and the question stays. */
  async #advance(row, save) {
    this.#busy = true;
    this.question.ariaBusy = "true";
    const dimming = setTimeout(() => this.question.classList.add("slow"), SLOW_MS);
    let saved = false;
    try {
      saved = (await save?.()) !== null;
      if (saved) await this.#load(row);
    } catch (error) {
      showError(error);
    }
    clearTimeout(dimming);
    this.question.classList.remove("slow");
    if (save && saved) announce("answers-changed");
    this.#busy = this.#undoing = false;
    this.question.ariaBusy = "false";
    this.#onShown(this.question);
    while (!this.#busy && this.#waiting.length) this.#waiting.shift()();
    return saved;
  }

  async #load(row) {
    const load = () => request("GET", this.#urls.questionUrl + (row === null ? "" : `?row=${encodeURIComponent(row)}`));
    const html = await retryWithNotice(load, "Your answers are saved. Trying again for the next question.", () => (this.#undoing = false));
    const painter = this.question.querySelector("dialog[open]"); // replacing the question would close it
    if (painter) await untilClosed(painter);
    this.#swap(html);
    keepInAddress(row);
    this.#tellShown();
  }

  #swap(html) {
    const focused = this.question.querySelector(":focus:not(.likely)")?.id;
    const scrolled = this.question.querySelector(".choices")?.scrollTop;
    const pageScrolled = scrollY; // reading this after the swap would force an extra layout
    this.question.outerHTML = html;
    if (scrolled) this.question.querySelector(".choices")?.scrollTo(0, scrolled);
    if (focused) byId(focused)?.focus({ preventScroll: true });
    // On a phone the question may have scrolled out of sight.
    if (pageScrolled) this.question.querySelector("h2").scrollIntoView({ block: "nearest" });
    this.#shownAt = performance.now();
  }

  #tellShown() {
    const { row } = this.question.dataset;
    announce("question-shown", { row: row ? Number(row) : null });
  }
}

const chosenRow = () => new URLSearchParams(location.search).get("row");

/** Keeps a chosen row in the address until it is answered, so that a reload shows it again. */
function keepInAddress(row) {
  const address = new URL(location.href);
  if (row === null) address.searchParams.delete("row");
  else address.searchParams.set("row", row);
  if (address.href !== location.href) history.replaceState(null, "", address);
}

/** Shows other people's answers and classes as they arrive, without changing the row that is being asked. */
export function followOtherPeople(panel) {
  let [own, stale] = [0, false];
  document.body.addEventListener("answers-changed", ({ detail }) => {
    if (!detail?.others) own = Number(panel.question.dataset.version);
  });
  watchSession(() => announce("answers-changed", { others: true }), () => own);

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

/** Copies every part that names a class from `page`, a fresh copy of this one. */
function showClasses(question, page) {
  const guidelines = byId("guidelines");
  guidelines.hidden = page.getElementById("guidelines").hidden;
  const take = (part) => document.querySelector(part)?.replaceWith(page.querySelector(part) ?? "");
  ["#guidelines > div", "#change-classes"].forEach(take);
  // After the user's own change the question is up to date, and replacing its buttons could swallow a click.
  if (!question.dataset.row || question.dataset.version === page.getElementById("question").dataset.version) return;
  ["#question-title", ".clues", ".choices"].forEach(take);
  question.querySelector("#likeliest")?.remove();
  question.querySelector(".choices").before(page.getElementById("likeliest") ?? "");
}
