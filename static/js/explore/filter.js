// Explore's filter and the other choices that shape its list. The address holds them all, and the form shows it.

import { classWithId, classes, onSchemeChange } from "../answering/session.js";
import { byId } from "../elements.js";
import { percentage } from "../format.js";

const TYPING_MS = 300;
const CHIP_VALUES = {
  like: String,
  missed: (value) => classWithId(value)?.name ?? "a deleted tag",
  group: (value) => (value === "0" ? "no group" : `group ${value}`),
  max_confidence: (value) => percentage(Number(value)),
};

const form = document.querySelector("form#filter");
const colour = document.querySelector("select#colour");
const conditions = byId("conditions");
const fields = () => [...form.querySelectorAll("input[name], select[name]")];
const names = [...fields().map(({ name }) => name), "column", "value"];
let onChange, typing;

export const choices = () => new URLSearchParams(location.search);

/** Changes these parts of the address. An empty value removes its part, and any change leads to the first page. */
export function go(changes, { remembered = false } = {}) {
  readForm(false);
  const query = choices();
  for (const [name, value] of Object.entries({ page: null, ...changes })) {
    query.delete(name);
    if (value || value === 0) query.set(name, value);
  }
  history[remembered ? "pushState" : "replaceState"](null, "", addressOf(query));
  fillForm();
  return onChange();
}

export const cleared = () => Object.fromEntries([...names, "sort", "descending", "action"].map((name) => [name, null]));

const addressOf = (query) => (String(query) ? `?${query}` : location.pathname);

/** Puts the form in the address. */
function readForm(announcing = true) {
  clearTimeout(typing);
  const [before, query] = [choices(), choices()];
  for (const name of names) query.delete(name);
  for (const { name, value } of fields()) if (value || name === "value") query.append(name, value);
  const sorted = (each) => String(new URLSearchParams([...each].sort(([a], [b]) => a.localeCompare(b))));
  if (sorted(query) === sorted(before)) return;
  query.delete("page");
  history.replaceState(null, "", addressOf(query));
  showParts();
  if (announcing) return onChange();
}

/** Shows the address in the form. */
function fillForm() {
  const query = choices();
  const { class_id: classMenu } = form.elements;
  classMenu.replaceChildren(classMenu.options[0], ...classes().map(({ id, name }) => new Option(name, String(id))));
  const merged = classWithId(query.get("class_id"));
  if (merged) query.set("class_id", String(merged.id));
  while (conditions.children.length > query.getAll("column").length) conditions.lastElementChild.remove();
  while (conditions.children.length < query.getAll("column").length) addCondition();
  const left = Object.fromEntries(names.map((name) => [name, query.getAll(name)]));
  for (const field of fields()) show(field, left[field.name].shift() ?? "");
  show(colour, query.get("colour") ?? "");
  showParts();
}

/** An address may hold a choice that a menu lacks. It is added, since no part of the filter may be out of sight. */
function show(field, value) {
  if (field.options && ![...field.options].some((option) => option.value === value)) {
    field.add(new Option(field.name === "class_id" ? "A deleted class" : value.replace(/^column:/, ""), value));
  }
  if (field.value !== value) field.value = value;
}

function showParts() {
  const query = choices();
  for (const chip of form.querySelectorAll("[data-chip]")) {
    const [{ name, value }, text] = [chip.querySelector("input"), chip.querySelector("span")];
    chip.hidden = !value;
    text.textContent = (text.dataset.pattern ??= text.textContent).replace("{}", () => CHIP_VALUES[name](value));
  }
  for (const [at, condition] of [...conditions.children].entries()) {
    const field = condition.querySelector("input");
    field.placeholder = condition.querySelector("select").selectedOptions[0].dataset.hint ?? "";
    field.setAttribute("list", `values-${at}`);
  }
  byId("nearest").hidden = !query.has("like") && query.get("by") !== "meaning";
  byId("clear").hidden = !names.some((name) => query.has(name));
}

function addCondition() {
  conditions.append(document.querySelector("template#condition").content.firstElementChild.cloneNode(true));
}

/** `changed` is called after every change, and `submitted` once the list for Enter is there. */
export function watchFilter(changed, submitted) {
  onChange = changed;
  form.addEventListener("change", () => readForm());
  form.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(readForm, TYPING_MS);
  });
  form.addEventListener("keydown", async (event) => {
    const leaves = event.key === "Enter" || (event.key === "ArrowDown" && event.target.id === "search");
    if (!leaves || event.isComposing || !event.target.matches("input")) return;
    event.preventDefault();
    await readForm();
    submitted();
  });
  form.addEventListener("click", ({ target }) => {
    const chip = target.closest("[data-drop]")?.parentElement;
    if (target.id === "clear") go(cleared());
    else if (target.id === "add-condition") addCondition();
    else if (!chip) return;
    else if ("chip" in chip.dataset) chip.querySelector("input").value = "";
    else chip.remove();
    readForm();
    (target.id === "add-condition" ? conditions.lastElementChild.querySelector("select") : byId("add-condition"))?.focus();
  });
  colour.addEventListener("change", () => go({ colour: colour.value, page: choices().get("page") }));
  addEventListener("popstate", () => {
    fillForm();
    onChange();
  });
  onSchemeChange(fillForm);
  fillForm();
}
