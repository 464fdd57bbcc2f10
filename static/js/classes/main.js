// The page for classes and guidelines.

import { resolveName, tidy, withoutTwins } from "../answering/names.js";
import { classes, reloadScheme, watchSession } from "../answering/session.js";
import { byId } from "../elements.js";
import { counted } from "../format.js";
import { beforeSending, redraw } from "../forms.js";
import { request } from "../http.js";
import { showDone, showError, showNotice } from "../notice.js";
import { ClassListField, takenNames } from "./list_field.js";

const MOST_REASONS = 5;
const add = document.querySelector("form#add");
const newClasses = new ClassListField(add, classes);
const find = document.querySelector("input#find");
const guidelines = document.querySelector("textarea#guidelines-text");
const unsaved = () => guidelines.value !== guidelines.defaultValue;

/** What the server cannot know as it draws the page: the search among the classes, and unsaved guidelines. */
function showTyped() {
  const items = [...document.querySelectorAll(".class-list > li")];
  const wanted = find.hidden ? "" : find.value.trim().toLowerCase();
  for (const item of items) item.hidden = !item.dataset.words.toLowerCase().includes(wanted);
  byId("no-match").hidden = !wanted || items.some((item) => !item.hidden);
  byId("unsaved").hidden = !unsaved();
}

// This form is not left to forms.js, because it is emptied at once, so that the next name can be typed meanwhile.
add.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [{ text, classes: listed }, taken] = [newClasses, takenNames(classes())];
  const wanted = listed.length && (await withoutTwins(listed, classes()));
  if (!wanted) return;
  newClasses.text = find.value = "";
  try {
    const { added } = wanted.length ? await request("POST", add.dataset.url, { classes: wanted }) : { added: [] };
    const reasons = [...taken].filter(([name]) => wanted.some((entry) => tidy(entry.name) === name)).map(([name, why]) => `“${name}” ${why}.`);
    if (reasons.length) showNotice(reasons.slice(0, MOST_REASONS).join("\n") + (reasons.length > MOST_REASONS ? "\nAnd so on." : ""), "warning");
    else showDone(`Added ${counted(added.length, "class", "classes")}.`);
    await Promise.allSettled([redraw(), reloadScheme()]); // the next poll catches up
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

beforeSending("#edit-class", async (changes, form) => {
  const others = classes().filter(({ id }) => id !== Number(form.dataset.id)).map(({ id, name }) => ({ id, name }));
  const meant = changes.name ? await resolveName(others, changes.name) : {};
  Object.assign(byId("merge-instead"), { hidden: !meant?.id, value: meant?.id });
  return meant && { ...changes, name: meant.name }; // the server refuses another class's name, and advises a merge
});

beforeSending("#misfits form", ({ name }, { dataset: { key, count, position } }) => ({
  key,
  names: Array.from({ length: Number(count) }, (_, at) => (at === Number(position) ? name : null)),
}));

document.addEventListener("click", ({ target }) => {
  const colour = target.closest(".class-palette button");
  if (colour) colour.form.elements.colour.value = colour.value;
});
htmx.on("saved", () => {
  reloadScheme().catch(() => {});
  showTyped();
  if (document.activeElement === document.body) newClasses.input.focus({ preventScroll: true }); // its class has gone
});
for (const type of ["input", "htmx:after:settle"]) htmx.on(type, showTyped);
addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());
watchSession(redraw);
