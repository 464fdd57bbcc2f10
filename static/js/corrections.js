// Importing labels from a file. A preview goes as soon as it no longer describes what Apply would do.

import "./forms.js";
import { byId, element } from "./elements.js";

const [form, picker] = [document.querySelector("form#import"), document.querySelector("input#import-file")];
const report = byId("import-report");

function forgetFile() {
  const ticked = form.querySelector("input#is-study-area:checked");
  form.reset();
  if (ticked) ticked.checked = true; // it may be ticked before the file is chosen
  report.replaceChildren();
}

picker.addEventListener("click", forgetFile); // so that the same file can be chosen again after it was mended
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  forgetFile();
  picker.files = event.dataTransfer.files;
  picker.dispatchEvent(new Event("change", { bubbles: true }));
});
form.addEventListener("htmx:before:request", () => report.replaceChildren());

htmx.on("saved", ({ detail: { rows } }) => {
  const undone = rows?.length ? "The import was undone." : "You have changed something since. Undo that first.";
  const outcome = rows ? undone : "The whole scene is in use again.";
  report.replaceChildren(element("p", { id: "import-status", role: "status", tabIndex: -1 }, outcome));
  byId("import-status").focus();
});
