// The page for classes and guidelines.

import { tidy, withoutTwins } from "../answering/names.js";
import { classes, guidelines as savedGuidelines, onSchemeChange, reloadScheme, watchSession } from "../answering/session.js";
import { confirmed } from "../dialogs.js";
import { byId } from "../elements.js";
import { redraw, request } from "../http.js";
import { clearNotice, showError, showNotice } from "../notice.js";
import { classItems, edit, merge } from "./dialogs.js";
import { ClassListField, takenNames } from "./list_field.js";

const FEW_CLASSES = 10;
const MOST_REASONS = 5;
const list = byId("class-list");
const find = document.querySelector("input#find");
const add = document.querySelector("form#add");
const guidelines = document.querySelector("form#guidelines");
const newClasses = new ClassListField(add, classes);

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
  await Promise.all([redraw(list), reloadScheme()]).catch(() => showNotice(`${outcome} Reload the page to see it.`, "warning"));
  showMatches();
  byId("outcome").textContent = outcome;
  (byId(`class-${classId}`)?.querySelector("[data-action=edit]") ?? add.elements.name).focus();
}

async function remove(item) {
  const { name, url, rows, answers } = item.dataset;
  if (rows !== "0") return showNotice(`“${name}” has answers. Merge it into another class, or take them back first.`, "warning");
  const use = answers === "0" ? "No answer uses it." : "Its answers are all on junk or overruled, and will be taken back for good.";
  if (!(await confirmed(`Delete “${name}”?`, `${use} Its description and colour will be lost.`))) return;
  await request("DELETE", answers === "0" ? url : `${url}?take_back=true`);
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
  else if (action === "remove") remove(item).catch(showError);
  else if (action === "unmerge") unmerge(button).catch(showError);
});

const isLive = (entry) => classes().some(({ name }) => tidy(name) === tidy(entry.name));

add.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [{ text, classes: listed }, taken] = [newClasses, takenNames(classes())];
  const wanted = listed.length && (await withoutTwins(listed, classes()));
  if (!wanted) return;
  newClasses.text = find.value = ""; // at once, so that the next name can be typed meanwhile
  try {
    const { added } = wanted.length ? await request("POST", add.dataset.url, { classes: wanted }) : { added: [] };
    await done(added.length === 1 ? `Added “${added[0].name}”.` : `Added ${added.length} classes.`);
    const passed = wanted.filter(({ name }) => taken.has(tidy(name)));
    passed.sort((a, b) => Number(isLive(a)) - Number(isLive(b))); // merged names first, since they surprise most
    const reasons = passed.map(({ name }) => `“${name}” ${taken.get(tidy(name))}.`);
    if (reasons.length) showNotice([...reasons.slice(0, MOST_REASONS), ...(reasons.length > MOST_REASONS ? ["And so on."] : [])].join("\n"), "warning");
  } catch (error) {
    newClasses.text ||= text;
    showError(error);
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
    showError(error);
  }
});

text.addEventListener("input", showSaveState);
addEventListener("beforeunload", (event) => text.value !== savedText && event.preventDefault());
onSchemeChange(() => {
  if (text.value === savedText) text.value = savedGuidelines();
  savedText = savedGuidelines();
  if (saveState.value) showSaveState();
});
watchSession(async () => {
  if (document.querySelector("dialog[open]")) return false;
  const { id } = document.activeElement.closest(".class-list > li") ?? {};
  const { action } = document.activeElement.dataset;
  await redraw(list);
  showMatches();
  if (id) byId(id)?.querySelector(action ? `[data-action=${action}]` : "a")?.focus({ preventScroll: true });
});
find.addEventListener("input", showMatches);
showMatches();
