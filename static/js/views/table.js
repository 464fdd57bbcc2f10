// A table's row: the order of its columns.

import { recall, remember } from "./shared.js";

export class TableRecord extends HTMLElement {
  connectedCallback() {
    if (recall("order") === "position") this.#sort("position");
    this.onclick = (event) => {
      const order = event.target.dataset.order;
      if (!order) return;
      remember("order", order);
      this.#sort(order);
    };
  }

  #sort(order) {
    const list = this.querySelector(".record-numbers");
    list.append(...[...list.children].sort((a, b) => a.dataset[order] - b.dataset[order]));
    for (const button of this.querySelectorAll("[data-order]")) {
      button.ariaPressed = String(button.dataset.order === order);
    }
  }
}
