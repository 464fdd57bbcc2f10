// The desk of the Label page, which shows a question, a screenful or a message. Each step saves a change, shows what
// is due next, and only then tells the other panels, so that their requests do not delay it.

import * as outbox from "../answering/outbox.js";
import { onSchemeChange, watchSession } from "../answering/session.js";
import { untilClosed } from "../dialogs.js";
import { byId } from "../elements.js";
import { announce } from "../events.js";
import { fetchPage, request } from "../http.js";
import { retryWithNotice, showError } from "../notice.js";

// The question is dimmed after this long. A CSS transition with a delay would repaint it at once, and slow every answer.
const SLOW_MS = 250;
// Another kind of step takes keys only once none has been pressed for this long.
const STILL_MS = 600;

export class Desk {
  #workbench;
  #onShown;
  #busy = false;
  #undoing = false;
  #shownAt = 0;
  #waiting = []; // steps requested while busy; never answers, which would land on a row not yet seen

  constructor(workbench, onShown) {
    this.#workbench = workbench;
    this.#onShown = onShown;
  }

  start() {
    this.question.ariaBusy = "false";
    this.#tellShown();
    this.#onShown(this.question);
    if (!outbox.isEmpty()) this.refresh(null);
  }

  get question() {
    return byId("question");
  }

  /** "question", "screenful", "proof", "done" or "finished". */
  get screen() {
    return this.question.dataset.screen;
  }

  get #step() {
    return this.screen === "question" && "proving" in this.question.dataset ? "audit" : this.screen;
  }

  get busy() {
    return this.#busy;
  }

  /** Whether `event` happened with the present question on screen and unanswered. */
  accepts(event) {
    return !this.#busy && event.timeStamp >= this.#shownAt;
  }

  /** Resolves to whether it was saved. `choice` is `{ label }`, `{ class_id }` or, for tags, `{ labels }`. */
  async answer(choice) {
    const { row, present } = this.question.dataset;
    if (!byId("keep") || choice.class_id !== Number(present)) return await this.#send("PUT", "answers", choice, this.#seen);
    // An answer that is kept is logged again, so that it is not offered for another look.
    const body = { answers: [{ row: Number(row), ...choice }], reaffirm: true, report: true };
    return !this.#busy && await this.#advance({ due: this.#due }, () => outbox.send("POST", "answers", body, this.#seen));
  }

  /** `verdict` divides a screenful into the rows confirmed and the odd ones out. */
  confirm(verdict) {
    return this.#advance({}, () => outbox.send("POST", "batches", verdict, {}));
  }

  setAside() {
    this.#send("PUT", "aside", undefined, this.#seen);
  }

  bringBack() {
    if (!this.#busy) this.#advance({ row: chosenRow() }, () => outbox.send("DELETE", `aside/${this.question.dataset.row}`));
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
    const { lastAction, lastStep } = this.question.dataset;
    if (this.#busy || !lastAction) return;
    this.#undoing = true;
    this.#advance({ due: lastStep }, () => outbox.undo({ id: Number(lastAction) }));
  }

  /** Shows any row, or with null the step that is due. */
  show(row) {
    if (this.#busy) this.#waiting.push(() => this.show(row));
    else this.#advance({ row, due: this.#due });
  }

  /** A change to the session that may not be safe to send twice, so it is tried once. */
  change(method, url, body) {
    if (this.#busy) this.#waiting.push(() => this.change(method, url, body));
    else if (url) this.#advance({}, () => request(method, url, body));
  }

  /** Catches up with the outbox and with changes made elsewhere. */
  refresh(row = chosenRow()) {
    if (this.#busy) this.#waiting.push(() => this.refresh());
    else this.#advance({ row, due: this.screen === "screenful" ? "check" : this.#due }, () => outbox.allSent().then(() => true));
  }

  /**
   * "answer" if, as far as the page knows, the plan asks for more single questions. The next one then comes at once.
   * Otherwise, as after a screenful's last odd one out, the server plans afresh.
   */
  get #due() {
    const { row, auditEndUrl, lastOdd } = this.question.dataset;
    const asking = row && !auditEndUrl && lastOdd === undefined;
    return asking && (byId("plan")?.dataset.step ?? "answer") === "answer" ? "answer" : null;
  }

  async #send(method, kind, body, seen) {
    const { row } = this.question.dataset;
    return !this.#busy && row !== undefined && await this.#advance({ due: this.#due }, () => outbox.send(method, `${kind}/${row}`, body, seen));
  }

  /** Runs `save`, then shows what is `wanted`. If `save` resolves to null, it was refused and the screen stays. */
  async #advance(wanted, save) {
    const before = this.#step;
    this.#busy = true;
    this.question.ariaBusy = "true";
    const dimming = setTimeout(() => this.question.classList.add("slow"), SLOW_MS);
    let saved = false;
    try {
      saved = (await save?.()) !== null;
      if (saved) await this.#load(wanted);
    } catch (error) {
      showError(error);
    }
    clearTimeout(dimming);
    this.question.classList.remove("slow");
    if (save && saved) announce("answers-changed");
    if (this.#step !== before) await this.#changeOver();
    this.#busy = this.#undoing = false;
    this.question.ariaBusy = "false";
    this.#onShown(this.question);
    while (!this.#busy && this.#waiting.length) this.#waiting.shift()();
    return saved;
  }

  /** Says that the kind of step has changed, and drops the keys that were meant for the last one. */
  async #changeOver() {
    this.question.ariaBusy = "true";
    byId("step-change")?.removeAttribute("hidden");
    this.#onShown(this.question);
    await keysStill();
    this.#shownAt = performance.now();
  }

  async #load({ row = null, due = null }) {
    const query = withRow(row).searchParams;
    if (due) query.set("due", due);
    const load = () => request("GET", `${this.#workbench.dataset.questionUrl}?${query}`);
    const html = await retryWithNotice(load, "Your answers are saved. Trying again for the next question.", () => (this.#undoing = false));
    const painter = this.question.querySelector("dialog[open]"); // replacing the question would close it
    if (painter) await untilClosed(painter);
    this.#swap(html);
    // A chosen row stays in the address until it is answered, so that a reload shows it again.
    if (chosenRow() !== (row === null ? null : String(row))) history.replaceState(null, "", withRow(row));
    this.#tellShown();
  }

  #swap(html) {
    const focused = this.question.querySelector(":focus:not(.likely)")?.id;
    const scrolled = this.question.querySelector(".choices")?.scrollTop;
    const pageScrolled = scrollY; // reading this after the swap would force an extra layout
    this.question.outerHTML = html;
    if (this.#workbench.dataset.screen !== this.screen) this.#workbench.dataset.screen = this.screen;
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

/** The page's address, with that row chosen or with none. */
function withRow(row) {
  const address = new URL(location.href);
  if (row === null) address.searchParams.delete("row");
  else address.searchParams.set("row", row);
  return address;
}

/** Resolves once no key has been pressed for STILL_MS. Until then, keys do nothing on the page. */
function keysStill() {
  return new Promise((resolve) => {
    let timer = setTimeout(end, STILL_MS);
    function drop(event) {
      if (event.target.closest("dialog") || /^(Tab|F\d+)$/.test(event.key)) return;
      event.stopPropagation();
      if (!event.ctrlKey && !event.metaKey) event.preventDefault(); // the browser keeps its own shortcuts
      clearTimeout(timer);
      timer = setTimeout(end, STILL_MS);
    }
    function end() {
      removeEventListener("keydown", drop, true);
      resolve();
    }
    addEventListener("keydown", drop, true);
  });
}

/** Shows other people's answers and classes as they arrive, without changing the row that is being asked. */
export function followOtherPeople(desk) {
  let [own, stale] = [0, false];
  document.body.addEventListener("answers-changed", ({ detail }) => {
    if (!detail?.others) own = Number(desk.question.dataset.version);
  });
  watchSession(() => {
    // A message, such as "done", may no longer hold.
    if (!desk.question.querySelector(".view, [data-row]")) desk.refresh();
    else announce("answers-changed", { others: true });
  }, () => own);

  async function follow() {
    const { question } = desk;
    stale = true;
    if (question.ariaBusy === "true") return;
    const page = await fetchPage(withRow(question.dataset.row ?? null).href).catch(() => null);
    if (!page) return;
    if (question !== desk.question) return follow();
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
