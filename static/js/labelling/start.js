// A pasted list of classes, for a session that has none. The question stays visible beside it.

import { withoutTwins } from "../answering/names.js";
import { ClassListField } from "../classes/list_field.js";
import { request } from "../http.js";
import { showError } from "../notice.js";
import { recall, remember } from "../storage.js";

/** `form` is on the page only if the session had no class when it loaded. */
export function offerStart(form, desk, answerField) {
  const list = new ClassListField(form.querySelector(".class-list-field"));
  const draftKey = `land.start-draft.${form.dataset.session}`;
  const keepDraft = () => remember(draftKey, list.text || null, "sessionStorage");

  function show(open) {
    form.hidden = !open;
    (open ? list.input : answerField).focus();
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const classes = await withoutTwins(list.classes);
    if (!classes) return;
    if (!classes.length) return list.input.focus();
    try {
      await request("POST", form.dataset.url, { classes });
      remember(draftKey, null, "sessionStorage");
      location.reload();
    } catch (error) {
      showError(error);
    }
  });
  form.addEventListener("input", keepDraft);
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
    else if (event.key === "Escape" && !event.isComposing) show(false);
  });
  document.addEventListener("click", ({ target }) => {
    if (target.closest("#close-start, #open-start")) show(target.id === "open-start");
  });
  // A field of one line would join a pasted list into one long name.
  answerField.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (!text.trim().includes("\n")) return;
    event.preventDefault();
    list.text = text;
    show(true);
  });
  document.body.addEventListener("question-shown", () => {
    if (desk.question.querySelector(".choice") && !list.text.trim()) form.hidden = true;
  });

  list.text ||= recall(draftKey, "sessionStorage") ?? "";
  form.hidden = !list.text;
}
