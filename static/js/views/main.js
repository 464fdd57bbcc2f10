// The interactive views of a row. Each is a custom element, so it starts by itself whenever a question arrives.

import { announce } from "../events.js";
import { recallViewChoice, rememberViewChoice } from "../storage.js";
import { ImageViewer } from "./image.js";
import { LinePlot } from "./line_plot.js";
import { MarkerPanel } from "./markers.js";
import { ScenePainter } from "./painter.js";
import { SceneViewer } from "./scene.js";

/** A table's row, whose columns the user can put in the file's order. */
class TableRecord extends HTMLElement {
  connectedCallback() {
    if (recallViewChoice("order") === "position") this.#sort("position");
    this.onclick = (event) => {
      const order = event.target.dataset.order;
      if (!order) return;
      rememberViewChoice("order", order);
      this.#sort(order);
    };
  }

  #sort(order) {
    const list = this.querySelector(".record-numbers");
    list.append(...[...list.querySelectorAll(":scope > *")].sort((a, b) => Number(a.dataset[order]) - Number(b.dataset[order])));
    for (const button of this.querySelectorAll("[data-order]")) {
      button.ariaPressed = String(button.dataset.order === order);
    }
  }
}

customElements.define("image-viewer", ImageViewer);
customElements.define("line-plot", LinePlot);
customElements.define("marker-panel", MarkerPanel);
customElements.define("scene-painter", ScenePainter);
customElements.define("scene-viewer", SceneViewer);
customElements.define("table-record", TableRecord);

document.body.addEventListener("answers-changed", ({ detail }) => {
  if (detail?.others) document.querySelector("marker-panel")?.refresh();
  for (const view of document.querySelectorAll("line-plot, scene-viewer")) view.refresh();
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-similar-row]");
  // The second click of a double click would land on the next question's similar rows.
  if (button && event.detail < 2) announce("row-chosen", { row: Number(button.dataset.similarRow) });
});
