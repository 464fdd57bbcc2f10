// The tiles of one screenful: which is current, which are marked as odd and with what class, and which have been seen.

import { choiceOf } from "../answering/names.js";
import { classWithId, session } from "../answering/session.js";
import { recall, remember } from "../storage.js";

const MOST_KEPT = 500;
const LOOK_MS = 150;
const ENOUGH = 0.8; // of a row's height
const boxOf = (tile) => tile.querySelector("input");

export class Tiles {
  #key;
  #marks; // by class and row, so that they come back with their screenful after an undo or a reload
  #onChange;

  constructor(root, onChange) {
    const title = root.querySelector("#question-title");
    this.all = [...root.querySelectorAll("[data-row]")];
    this.classId = Number(title?.dataset.classId);
    this.#key = `land.marks.${session.id}`;
    this.#marks = new Map(recall(this.#key, "sessionStorage"));
    this.#onChange = onChange;
    for (const tile of this.all) {
      boxOf(tile).tabIndex = -1;
      boxOf(tile).addEventListener("focus", () => this.#makeCurrent(tile));
      // Rows that have been sent, or have only just come, take no marks.
      tile.addEventListener("click", (event) => (root.ariaBusy === "true" ? event.preventDefault() : this.#toggle(tile)));
    }
    this.draw();
    if (this.all.length) this.#makeCurrent(this.all[0]);
  }

  /** The body of the request that confirms this screenful. */
  get verdict() {
    const [rows, odd] = [[], []];
    for (const tile of this.all) {
      const [row, mark] = [Number(tile.dataset.row), this.#markOf(tile)];
      if (mark) odd.push({ row, ...mark.answer });
      else rows.push(row);
    }
    return { class_id: this.classId, rows, odd };
  }

  focus(options) {
    if (this.current) boxOf(this.current).focus(options);
  }

  /** Gives the current row a known class or a new one. Giving it the screenful's own class removes its mark. */
  give(chosen) {
    this.#mark(this.current, chosen.id === this.classId ? null : { name: chosen.name, answer: choiceOf(chosen) });
    this.focus();
  }

  draw() {
    for (const tile of this.all) this.#draw(tile);
  }

  toggleAll() {
    const plain = this.all.filter((tile) => !boxOf(tile).checked);
    for (const tile of plain.length ? plain : this.all) this.#mark(tile, plain.length ? {} : null);
  }

  move(across, down) {
    const perLine = this.all.filter((tile) => tile.offsetTop === this.all[0].offsetTop).length;
    const next = this.all[this.all.indexOf(this.current) + across + down * perLine] ?? this.current;
    boxOf(next).focus({ preventScroll: true });
    next.scrollIntoView({ block: "nearest" });
  }

  #toggle(tile) {
    this.#mark(tile, this.#marks.has(this.#name(tile)) ? null : {});
    boxOf(tile).focus({ preventScroll: true });
  }

  #mark(tile, mark) {
    if (mark) this.#marks.set(this.#name(tile), mark);
    else this.#marks.delete(this.#name(tile));
    remember(this.#key, [...this.#marks].slice(-MOST_KEPT), "sessionStorage");
    this.#draw(tile);
    this.#onChange();
  }

  /** A tile's mark, with its class's present name. If that class is gone, the row is merely odd. */
  #markOf(tile) {
    const mark = this.#marks.get(this.#name(tile));
    if (!mark?.answer?.class_id) return mark;
    const known = classWithId(mark.answer.class_id);
    return known ? { ...mark, name: known.name } : {};
  }

  #draw(tile) {
    const mark = this.#markOf(tile);
    boxOf(tile).checked = Boolean(mark);
    tile.querySelector(".check-mark").textContent = mark ? (mark.name ?? "Odd") : "";
  }

  #makeCurrent(tile) {
    if (this.current) boxOf(this.current).tabIndex = -1;
    this.current?.classList.remove("current");
    this.current = tile;
    boxOf(tile).tabIndex = 0;
    tile.classList.add("current");
  }

  #name(tile) {
    return `${this.classId}.${tile.dataset.row}`;
  }
}

/** Tracks which tiles have been on screen long enough to be judged. No other row is ever confirmed. */
export class SeenTiles {
  #bar;
  #unseen = new Set();
  #inView = new Set();

  /** `bar` covers the foot of the window. */
  constructor(bar, onChange) {
    this.#bar = bar;
    setInterval(() => this.#look() && onChange(), LOOK_MS);
  }

  watch(tiles) {
    this.#unseen = new Set(tiles);
    this.#inView.clear();
  }

  get isComplete() {
    return this.#unseen.size === 0;
  }

  /** The unseen rows that it takes scrolling to see. */
  get offScreen() {
    return [...this.#unseen].filter((tile) => !this.#shows(tile));
  }

  /** A row is seen once two checks in a row find it in view. Returns whether any row was still unseen. */
  #look() {
    if (this.isComplete) return false;
    const covered = document.hidden || document.querySelector("dialog[open], #columns[open]");
    const drawn = (tile) => [...tile.querySelectorAll("img")].every((picture) => picture.complete && picture.naturalWidth);
    const inView = covered ? [] : [...this.#unseen].filter((tile) => this.#shows(tile) && drawn(tile));
    for (const tile of inView) if (this.#inView.has(tile)) this.#unseen.delete(tile);
    this.#inView = new Set(inView);
    return true;
  }

  #shows(tile) {
    const { top, bottom, height } = tile.getBoundingClientRect();
    const foot = Math.min(innerHeight, this.#bar.getBoundingClientRect().top);
    return Math.min(bottom, foot) - Math.max(top, 0) >= ENOUGH * Math.min(height, foot);
  }
}
