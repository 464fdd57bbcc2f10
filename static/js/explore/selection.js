// Which of the listed rows are ticked.

export class Selection {
  #list;
  #all;
  #onChange;
  #anchor = null;

  constructor(list, all, onChange) {
    this.#list = list;
    this.#all = all;
    this.#onChange = onChange;
    all.addEventListener("change", () => this.set(all.checked ? this.boxes : []));
    list.addEventListener("click", (event) => this.#clicked(event));
    // Shift and a click would also select the text in between.
    list.addEventListener("mousedown", (event) => event.shiftKey && event.preventDefault());
  }

  get boxes() {
    return [...this.#list.querySelectorAll("input[name=row]")];
  }

  get ticked() {
    return this.boxes.filter((box) => box.checked);
  }

  set(ticked) {
    const boxes = this.boxes;
    for (const box of boxes) box.checked = ticked.includes(box);
    this.#all.disabled = boxes.length === 0;
    this.#all.checked = boxes.length > 0 && ticked.length === boxes.length;
    this.#all.indeterminate = ticked.length > 0 && !this.#all.checked;
    this.#onChange(ticked);
  }

  /** Moves the focus by `step` rows. With `extend`, ticks the rows that it passes. */
  move(step, extend) {
    const boxes = this.boxes;
    const from = boxes.findIndex((box) => box.closest("li, tr").contains(document.activeElement));
    const to = boxes[from < 0 ? 0 : from + step];
    to?.focus();
    if (extend) this.set(boxes.filter((box) => box.checked || box === to || box === boxes[from]));
  }

  #clicked({ target, shiftKey }) {
    const box = target.closest("li, tr")?.querySelector("input[name=row]");
    if (!box || target.closest("a, button")) return;
    if (target !== box) box.checked = !box.checked;
    const boxes = this.boxes;
    if (shiftKey && boxes.includes(this.#anchor)) {
      const ends = [boxes.indexOf(this.#anchor), boxes.indexOf(box)];
      for (const other of boxes.slice(Math.min(...ends), Math.max(...ends) + 1)) other.checked = box.checked;
    }
    this.#anchor = box;
    box.focus({ preventScroll: true });
    this.set(this.ticked);
  }
}
