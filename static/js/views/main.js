// Brings the views of a row to life. Each is a custom element, so it wakes whenever a question arrives.

import { ImageViewer } from "./image.js";
import { LinePlot } from "./line_plot.js";
import { ScenePainter } from "./painter.js";
import { SceneViewer } from "./scene.js";
import { chooseRow, recall, remember } from "./shared.js";

// A table's row: the order of its columns.

class TableRecord extends HTMLElement {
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

customElements.define("image-viewer", ImageViewer);
customElements.define("line-plot", LinePlot);
customElements.define("scene-painter", ScenePainter);
customElements.define("scene-viewer", SceneViewer);
customElements.define("table-record", TableRecord);

document.body.addEventListener("answers-changed", () => {
  for (const view of document.querySelectorAll("line-plot, scene-viewer")) view.refresh();
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-similar-row]");
  // The second click of a double click would land on the next question's strip.
  if (button && event.detail < 2) chooseRow(Number(button.dataset.similarRow));
});
