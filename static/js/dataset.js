// The start screen: what its forms cannot say in plain fields, and adding rows.

import "./downloads.js";
import { withAim } from "./aim.js";
import { withoutTwins } from "./answering/names.js";
import { ClassListField } from "./classes/list_field.js";
import { confirmed } from "./dialogs.js";
import { byId, element, fieldOf } from "./elements.js";
import { counted, grouped } from "./format.js";
import { beforeSending, redraw, valuesOf } from "./forms.js";
import { Refusal, pause, request } from "./http.js";
import { startMap } from "./map/main.js";
import { retryWithNotice, showError } from "./notice.js";
import { recall, remember } from "./storage.js";
import { listenForFiles } from "./upload.js";

const WATCH_MS = 100;

const [page, status] = [byId("dataset"), byId("status")];
const query = new URLSearchParams(location.search);
const isDemo = query.has("go") && byId("sessions").hidden;
const preparations = [...document.querySelectorAll("form.prepare")];
const classList = new ClassListField(page.querySelector(".class-list-field"));
const keepDraft = (id, text = classList.text) => remember(`land.classes.${id}`, text || null, "sessionStorage");
classList.text ||= recall(`land.classes.${page.dataset.id}`, "sessionStorage") ?? "";

/** The options that were changed in one of the `preparations`. */
function optionsOf(form) {
  const options = valuesOf(form, true);
  if (options.image_shape) options.image_shape = options.image_shape.match(/\d+/g)?.map(Number);
  const larger = form.querySelector("input#larger-model:checked");
  if (larger) options.model = larger.value;
  const changed = [...form.querySelectorAll("select[data-column]")].filter((role) => !role.selectedOptions[0].defaultSelected);
  const roles = changed.map((role) => [role.dataset.column, role.value]);
  const typed = form.querySelector("input#column-name")?.value;
  if (typed) roles.push([typed, form.querySelector("select#column-role").value]);
  const afresh = form.querySelector("#forget-roles:checked");
  if (roles.length || afresh) options.roles = { ...(!afresh && JSON.parse(form.dataset.roles)), ...Object.fromEntries(roles) };
  return options;
}

/** Other rows make a new dataset. If `dataset` is one, this goes to its start screen. */
function leaveFor(dataset) {
  if (dataset.id === page.dataset.id) return false;
  keepDraft(dataset.id);
  location.assign(page.dataset.pageUrl.replace(/ID$/, dataset.id));
  return true;
}

/** Waits while the dataset is being prepared, or only until `enough` matches its status. Resolves to any error shown. */
async function prepared(enough = ":not(*)") {
  await retryWithNotice(redraw);
  while (status.matches(`[data-busy]:not(${enough})`)) await pause(WATCH_MS);
  return status.querySelector(".problem p");
}

beforeSending("form.prepare", (_body, form) => optionsOf(form));

/** Applies any changes, and waits for the data. Resolves to false if labelling cannot start from this page. */
async function applyChanges() {
  if (!preparations.every((other) => other.reportValidity())) return false;
  leaveOutChosen();
  const changes = Object.assign({}, ...preparations.map(optionsOf));
  const changed = Object.keys(changes).length > 0;
  if (changed && leaveFor(await request("POST", preparations[0].getAttribute("hx-post"), changes))) return false;
  if ((changed || !status.matches("[data-startable]")) && (await prepared("[data-startable]"))) {
    throw new Refusal("Labelling has not started. The message at the top of the page says why.");
  }
  return true;
}

// The form is read only once the data is ready, so it can be edited meanwhile.
beforeSending("form#start", async (_body, form) => {
  if (!(await applyChanges())) return null;
  if (leaveOutChosen() && !(await applyChanges())) return null; // the columns may have been offered only during the wait
  const listed = form.reportValidity() && (await withoutTwins(classList.classes));
  if (!listed) return null;
  const { source: _source, use: _use, certainty_from: _certainty, ...values } = valuesOf(form);
  keepDraft(page.dataset.id, "");
  return {
    ...withAim(values, listed),
    ...existingLabels(),
    dataset_id: page.dataset.id,
    classes: listed.map(({ name }) => name),
    descriptions: Object.fromEntries(listed.map(({ name, description }) => [name, description])),
  };
});

// Themes are found in the columns as they are now ticked.
byId("find-themes").addEventListener("click", async (event) => {
  if (!preparations.some((form) => form.matches(".changed"))) return;
  event.preventDefault();
  if (await applyChanges().catch(showError)) location.assign(byId("find-themes").getAttribute("href"));
});

/** Gives a column a role, and the tick that goes with it. Without `value`, it gets the role that is saved. */
function setRole(role, value = role.querySelector("option[selected]").value) {
  role.value = value;
  const tick = role.closest("th").querySelector("input");
  if (tick) tick.checked = role.selectedOptions[0].matches("[data-compared]");
}

/** The fields of a new session that say what becomes of the existing labels. A demo's are its reference. */
function existingLabels() {
  const { source, use: chosen, certainty_from } = valuesOf(byId("start"));
  const use = isDemo ? "reference_from" : chosen;
  return source && use ? { [use]: source, ...(use === "suggestions_from" && certainty_from && { certainty_from }) } : {};
}

let borrowed = []; // the roles of compared columns that were picked as the existing labels, or as their certainty

/** Rows are compared neither by the existing labels nor by their certainty. Returns whether that changes a role. */
function leaveOutChosen() {
  const chosen = new Map(Object.entries(existingLabels()).map(([field, column]) => [column, field === "certainty_from" ? "ignored" : "label"]));
  for (const role of borrowed) setRole(role);
  const compared = [...page.querySelectorAll("select[data-column]")].filter((each) => each.selectedOptions[0].matches("[data-compared]"));
  borrowed = compared.filter((each) => chosen.has(each.dataset.column));
  for (const role of borrowed) setRole(role, chosen.get(role.dataset.column));
  return borrowed.length > 0;
}

function followColumns(field) {
  const role = field.closest("th")?.querySelector("select");
  if (field === role) setRole(role, role.value);
  else if (role) setRole(role, field.checked === field.defaultChecked ? undefined : field.dataset.toggled);
  else if (field.closest("#existing")) {
    const likely = field.querySelector("option:checked")?.dataset.use;
    if (likely) field.form.elements.use.value = likely;
    leaveOutChosen();
  }
  // A reference has one label a row, so the choice is hidden for tags.
  const chosen = document.querySelector("form#start input[name=use]:checked");
  if (chosen?.value === "reference_from" && byId("start").querySelector("[name=multilabel]:checked") && !chosen.checkVisibility()) {
    chosen.form.elements.use.value = "";
    byId("existing").setAttribute("hx-morph-skip", "");
    leaveOutChosen();
  }
}

function markUnsaved() {
  for (const form of preparations) form.classList.toggle("changed", Object.keys(optionsOf(form)).length > 0);
}

let refreshMap;
page.addEventListener("input", (event) => {
  const field = fieldOf(event);
  followColumns(field);
  field.closest("#existing")?.setAttribute("hx-morph-skip", ""); // the user's choice outlasts any later proposal
  markUnsaved();
  keepDraft(page.dataset.id);
  if (field.id === "mode-count" && field.checkValidity()) {
    page.querySelector("[data-map]").dataset.coloursUrl = `${field.dataset.url}?k=${field.value}`;
    refreshMap();
  }
});
for (const form of preparations) {
  form.addEventListener("saved", async (event) => {
    if (leaveFor(/** @type {CustomEvent} */ (event).detail)) return;
    markUnsaved();
    (await prepared())?.scrollIntoView({ block: "center" });
  });
}
htmx.on("htmx:after:settle", ({ target }) => {
  markUnsaved();
  if (target instanceof Element && target.matches("#paper > div")) refreshMap = startMap(target.querySelector("[data-map]"));
});

const zone = byId("add-rows");
const tell = (tone, ...parts) => byId("outcomes").append(element("li", { className: `message ${tone}` }, ...parts));

async function addRows(send, title, cautious = true) {
  if (!(await send({ ...valuesOf(byId("file-options"), true), cautious }))) return tell("warning", `${title}: cancelled.`);
  const problem = (await prepared())?.cloneNode(true);
  const { questioned, additions } = await request("GET", page.dataset.url);
  if (!problem) {
    const { rows, repeated } = additions.at(-1);
    zone.scrollIntoView({ block: "start" }); // what is new in the rows follows below
    return tell(repeated ? "warning" : "", `${title}: ${counted(rows, "row")} added${repeated ? `, ${grouped(repeated)} of them repeated` : ""}.`);
  }
  await request("DELETE", zone.dataset.errorUrl).then(redraw).catch(() => {}); // if that fails, the error only shows twice
  if (questioned && (await confirmed(`Add “${title}” as new rows, for good?`, problem.textContent, "Add rows"))) return addRows(send, title, false);
  tell(questioned ? "warning" : "error", `${title}: `, ...problem.childNodes);
}

listenForFiles(zone, {
  apart: true,
  take: (send, title) => addRows(send, title),
  onStart() {
    byId("outcomes").replaceChildren();
    zone.scrollIntoView({ block: "nearest" });
  },
  onRefused: (text) => tell("error", text),
});

if (location.hash === "#latest-upload") prepared().then(() => byId("latest-upload").scrollIntoView()); // from the Apply page

// A demo arrives with its classes, and starts by itself. Coming back to the page must not start it again.
if (isDemo) {
  history.replaceState(null, "", location.pathname);
  classList.text = query.get("classes") ?? "";
  document.querySelector("form#start").requestSubmit();
}
