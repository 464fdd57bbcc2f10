// Reading a long text: paging through it by key, and marks on the words that the reader picks.

import { byId } from "../elements.js";
import { recall, remember } from "../storage.js";

const MOST_MARKS = 2000;

export function helpReading(workbench) {
  const key = `land.marks.${workbench.dataset.session}`;
  const field = document.querySelector("input#marked-words");
  addEventListener("keydown", pageThrough);
  if (!field || !CSS.highlights) return field?.closest("label").remove();
  field.value = recall(key) ?? "";
  field.addEventListener("input", () => {
    remember(key, field.value || null);
    mark(field.value);
  });
  field.addEventListener("keydown", (event) => {
    if (["Enter", "Escape"].includes(event.key) && !event.isComposing) field.blur();
  });
  document.body.addEventListener("question-shown", () => mark(field.value));
}

function pageThrough(event) {
  const text = byId("text");
  const direction = { PageDown: 1, PageUp: -1 }[event.key];
  if (!text || !direction || event.ctrlKey || event.metaKey) return;
  if (event.target.closest("dialog, textarea, .side") || text.scrollHeight <= text.clientHeight) return;
  event.preventDefault();
  text.scrollBy(0, direction * 0.85 * text.clientHeight);
}

/** Uses the CSS highlight API, which marks words without changing the text's nodes. */
function mark(typed) {
  const words = typed.split(/[,，、;]/).map((word) => word.trim()).filter(Boolean);
  const pattern = new RegExp(words.map((word) => word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|"), "giu");
  const marks = new Highlight();
  for (const { firstChild: node } of words.length ? document.querySelectorAll("#text .typed") : []) {
    for (const { index, 0: match } of node.textContent.matchAll(pattern)) {
      if (marks.size >= MOST_MARKS) break;
      marks.add(new StaticRange({ startContainer: node, startOffset: index, endContainer: node, endOffset: index + match.length }));
    }
  }
  CSS.highlights.set("marked-words", marks);
}
