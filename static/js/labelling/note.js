// The dialogue for one's own note on the row that is shown.

import { send } from "../answering/outbox.js";
import { ask } from "../dialogs.js";
import { byId } from "../elements.js";

export async function editNote(question) {
  const { row } = question.dataset;
  const dialog = document.querySelector("dialog#note");
  const [field, tick] = [dialog.querySelector("textarea"), dialog.querySelector("input")];
  const shown = () => byId("own-note");
  field.value = shown().querySelector("bdi").textContent;
  tick.checked = !shown().querySelector("b").hidden;
  if ((await ask(dialog)) !== "yes") return;
  const [text, maybe] = [field.value.trim(), tick.checked];
  if (!(await send("PUT", `notes/${row}`, { text, maybe })) || byId("question").dataset.row !== row) return;
  // The question is not fetched again, since that would lose any tags that are ticked.
  shown().querySelector("bdi").textContent = text;
  shown().querySelector("b").hidden = !maybe;
  shown().hidden = !text && !maybe;
}
