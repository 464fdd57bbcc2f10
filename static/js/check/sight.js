// Which rows have been on screen long enough to be judged. No other row is ever confirmed.

const LOOK_MS = 150;
const ENOUGH = 0.8; // of a row's height

export class Sight {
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

  /** A row is seen once two looks in a row find it. Returns whether there was anything to look for. */
  #look() {
    if (this.isComplete) return false;
    const covered = document.hidden || document.querySelector("dialog[open], details[open]");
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
