// Brings the views of a row to life. Each is a custom element, so it wakes whenever a question arrives.

import { ImageViewer } from "./image.js";
import { LinePlot } from "./line_plot.js";
import { ScenePainter } from "./painter.js";
import { SceneViewer } from "./scene.js";
import { chooseRow } from "./shared.js";
import { TableRecord } from "./table.js";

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
