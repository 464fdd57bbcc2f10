// The page for classes and guidelines.

import { ClassListField } from "./class_list/field.js";
import { classItems, edit, merge } from "./classes_dialogs.js";
import { confirmed } from "./confirm.js";
import { request } from "./http.js";
import { clearNotice, showNotice } from "./notice.js";
import { redraw } from "./review_redraw.js";

const FEW_CLASSES = 10;
const byId = (id) => document.getElementById(id);
const [list, find, add, guidelines] = ["class-list", "find", "add", "guidelines"].map(byId);
const reportError = (error) => showNotice(error.message);
const newClasses = new ClassListField(add, () => classItems().map((item) => item.dataset.name));

function showMatches() {
  const items = classItems();
  find.hidden = items.length <= FEW_CLASSES;
  const wanted = find.hidden ? "" : find.value.trim().toLowerCase();
  for (const item of items) item.hidden = !`${item.dataset.name}\n${item.dataset.description}`.toLowerCase().includes(wanted);
  byId("no-match").hidden = !wanted || items.some((item) => !item.hidden);
}

/** Lists the classes afresh, with the focus on one of them if its ID is given. */
async function done(outcome, classId) {
  clearNotice();
  await redraw(list).catch(() => showNotice(`${outcome} Reload the page to see it.`, "warning"));
  showMatches();
  byId("outcome").textContent = outcome;
  (byId(`class-${classId}`)?.querySelector("[data-action=edit]") ?? add.elements.name).focus();
}

async function remove(item) {
  const { name, url, answers } = item.dataset;
  if (answers !== "0") return showNotice(`“${name}” has answers. Merge it into another class, or take them back first.`, "warning");
  if (!(await confirmed(`Delete “${name}”?`, "No answer uses it. Its description and colour will be lost."))) return;
  await request("DELETE", url);
  await done(`Deleted “${name}”.`);
}

async function unmerge(button) {
  const restored = await request("DELETE", button.dataset.url);
  await done(`“${restored.name}” is a class of its own again.`, restored.id);
}

list.addEventListener("click", ({ target }) => {
  const [button, item] = [target.closest("button"), target.closest("li")];
  const action = button?.dataset.action;
  if (action === "edit") edit(item, done);
  else if (action === "merge") merge(item, done);
  else if (action === "remove") remove(item).catch(reportError);
  else if (action === "unmerge") unmerge(button).catch(reportError);
});

add.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { text, classes } = newClasses;
  if (!classes.length) return;
  newClasses.text = find.value = ""; // at once, so that the next name can be typed meanwhile
  try {
    const one = classes.length === 1;
    const added = one ? [await request("POST", add.dataset.url, classes[0])] : (await request("POST", add.dataset.listUrl, { classes })).added;
    await done(added.length === 1 ? `Added “${added[0].name}”.` : `Added ${added.length} classes.`);
  } catch (error) {
    newClasses.text ||= text;
    reportError(error);
  }
});

newClasses.input.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  if (!event.repeat) add.requestSubmit();
});

const text = guidelines.elements.guidelines;
const saveState = guidelines.querySelector("output");
let savedText = text.defaultValue;
const showSaveState = () => (saveState.value = text.value === savedText ? "Saved" : "Not saved yet");

guidelines.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    savedText = (await request("PATCH", guidelines.dataset.url, { guidelines: text.value })).guidelines;
    clearNotice();
    showSaveState();
  } catch (error) {
    reportError(error);
  }
});

text.addEventListener("input", showSaveState);
addEventListener("beforeunload", (event) => text.value !== savedText && event.preventDefault());
find.addEventListener("input", showMatches);
showMatches();
