// A screenful on the Label page's desk: mark the odd ones out, and confirm the rest as one step of undo.

import { classWithId, classes, onSchemeChange } from "../answering/session.js";
import { byId, classButton, element, swatch } from "../elements.js";
import { askAbout } from "../review/row_dialog.js";
import { recall, remember } from "../storage.js";
import { SeenTiles, Tiles } from "./tiles.js";

const MOVES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const RETRY_PICTURE_MS = 2000;

export class Screenful {
  #desk;
  #tiles = null; // null while the desk shows anything else
  #seen = new SeenTiles(byId("toolbar"), () => this.showButton());
  #button = document.querySelector("button#confirm-rows");
  #columns = byId("column-choice"); // a table's menu, which moves into each screenful, and so stays open while they change
  #inColumns = null; // what last had the focus there

  /** @param {import("../labelling/desk.js").Desk} desk */
  constructor(desk) {
    this.#desk = desk;
    document.body.addEventListener("question-shown", () => this.#start());
    onSchemeChange(() => this.#showClasses());
    this.#columns?.addEventListener("focusin", ({ target }) => (this.#inColumns = target));
  }

  get isShown() {
    return this.#tiles !== null;
  }

  focus() {
    this.#tiles?.focus({ preventScroll: true });
  }

  give(chosen) {
    this.#tiles.give(chosen);
  }

  /** What a key does that no button has. */
  effectOf(key) {
    if (!this.#tiles) return undefined;
    if (key === "Control+A") return () => this.#desk.busy || this.#tiles.toggleAll();
    return MOVES[key] && (() => this.#tiles.move(...MOVES[key]));
  }

  press(button, event) {
    if (event.detail > 1 || !this.#desk.accepts(event)) return; // a double click is one step
    if (button === this.#button) this.#confirmOrScroll();
    else if (button.dataset.classId) this.give(classWithId(button.dataset.classId));
    else if (button.id === "larger") this.#showLarger(button.ariaPressed !== "true");
    else if ("open" in button.dataset) this.#openCurrent();
  }

  showButton() {
    this.#button.disabled = !this.#tiles;
    if (!this.#tiles) return;
    const [{ rows, odd }, hidden] = [this.#tiles.verdict, this.#seen.offScreen.length];
    const confirm = rows.length ? `Confirm ${odd.length ? "the other " : ""}${rows.length}` : "None of these";
    this.#button.firstElementChild.textContent = hidden ? `Show ${hidden} more` : confirm;
    this.#button.ariaDisabled = String(this.#desk.busy || !(hidden || this.#seen.isComplete));
  }

  #start() {
    const { question, screen } = this.#desk;
    const hasRows = screen === "screenful" && question.querySelector("[data-row]");
    this.#tiles = hasRows ? new Tiles(question, () => this.showButton()) : null;
    this.#seen.watch(this.#tiles?.all ?? []);
    if (!hasRows) return;
    this.#showLarger(recall("land.larger") ?? false);
    this.#showClasses();
    scrollTo(0, 0);
    if (this.#columns) question.querySelector(".check-head .actions").prepend(this.#columns);
    if (byId("columns")?.hasAttribute("open")) this.#inColumns?.focus();
    else if (!document.activeElement.closest("form, dialog")) this.focus();
    // A screenful cannot be confirmed until all its pictures have shown, so those that fail are loaded again.
    for (const picture of question.querySelectorAll("img")) {
      picture.addEventListener("error", () => setTimeout(() => picture.isConnected && (picture.src += ""), RETRY_PICTURE_MS));
    }
  }

  /** Shows the present classes. The rows stay, with their marks, unless their class is gone. */
  #showClasses() {
    if (!this.#tiles) return;
    byId("class-buttons").replaceChildren(...classes().filter(({ keys }) => keys.length).map((known) => classButton(known)));
    const own = classWithId(this.#tiles.classId);
    if (own?.id !== this.#tiles.classId) return this.#desk.busy || this.#desk.refresh();
    document.querySelector(".check-class").replaceChildren(swatch(own.colour), element("bdi", { className: "typed" }, own.name));
    this.#tiles.draw();
  }

  #showLarger(larger) {
    this.#desk.question.classList.toggle("larger", larger);
    byId("larger").ariaPressed = String(larger);
    remember("land.larger", larger);
  }

  #confirmOrScroll() {
    if (!this.#seen.isComplete) return this.#seen.offScreen[0]?.scrollIntoView({ block: "start" });
    this.#desk.confirm(this.#tiles.verdict);
    this.showButton();
  }

  async #openCurrent() {
    const tiles = this.#tiles;
    const chosen = await askAbout(tiles.current.dataset.row, tiles.classId);
    if (chosen && tiles === this.#tiles) tiles.give(chosen);
  }
}
