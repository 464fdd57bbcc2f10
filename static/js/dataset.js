// The dataset page. Each form names its action, and the URL that it goes to.

import "./downloads.js";
import { withoutTwins } from "./answering/names.js";
import { ClassListField } from "./classes/list_field.js";
import { confirmed } from "./dialogs.js";
import { byId, element, fieldOf } from "./elements.js";
import { counted, grouped, showLocalTimes } from "./format.js";
import { pause, request, retryInOutage } from "./http.js";
import { aimOf } from "./labelling/start.js";
import { startMap } from "./map/main.js";
import { clearNotice, showError } from "./notice.js";
import { recall, remember } from "./storage.js";
import { listenForFiles } from "./upload.js";

const POLL_MS = 300;
const START_MS = 600_000; // many existing labels take a while

const page = byId("dataset");
const preparing = byId("preparing");
const [classList] = [...page.querySelectorAll(".class-list-field")].map((root) => new ClassListField(root));

const latest = new Map(); // for each lazy panel, its latest request
let refreshMap;

const sessionSettings = ({ name, strategy, budget, overlap }) => ({
  name,
  strategy,
  budget: budget === "" ? null : Number(budget),
  overlap: Number(overlap) / 100,
});

const actions = {
  async start(form, fields) {
    const listed = await withoutTwins(classList.classes);
    if (!listed) return;
    const classes = listed.map(({ name }) => name);
    const descriptions = Object.fromEntries(listed.map(({ name, description }) => [name, description]));
    const body = { dataset_id: page.dataset.id, classes, descriptions, labels_from: fields.labels_from || null, ...sessionSettings(fields), ...aimOf(form, listed) };
    const session = await request("POST", form.dataset.url, body, START_MS);
    location.assign(page.dataset.labellingUrl.replace(/ID$/, session.id));
  },
  async change(form, fields) {
    const { name } = await request("PATCH", form.dataset.url, sessionSettings(fields));
    if (name !== form.elements.name.defaultValue) return location.reload();
    form.querySelector("[role=status]").textContent = "Saved. The answers are kept.";
  },
  async rename(form, fields) {
    await request("PATCH", form.dataset.url, fields);
    location.reload();
  },
  async prepare(form) {
    const dataset = await request("POST", form.dataset.url, readingOptions(form));
    if (dataset.id === page.dataset.id) await followPreparation();
    else location.assign(form.dataset.pageUrl.replace(/ID$/, dataset.id));
  },
  cancel: (form) => request("POST", form.dataset.url),
  cluster: (form, fields) => showClusters(form.dataset.url, Number(fields.k)),
};

async function followPreparation() {
  await untilPrepared();
  location.reload();
}

/** Shows the progress of the dataset's job, and resolves to the dataset once that has ended. */
async function untilPrepared() {
  const stage = preparing.querySelector("[role=status]");
  const say = (text) => stage.textContent === text || (stage.textContent = text);
  preparing.hidden = false;
  preparing.scrollIntoView({ block: "center" });
  for (;;) {
    const dataset = await retryInOutage(() => request("GET", page.dataset.url), (error) => say(error.message));
    if (dataset.status === "ready" || dataset.status === "failed") return dataset;
    say(dataset.stage || "Waiting for its turn");
    preparing.querySelector("progress").value = dataset.progress;
    await pause(POLL_MS);
  }
}

/** The form for how a file is prepared, as the options of a request. A blank field asks for the automatic choice. */
function readingOptions(form) {
  const options = {};
  for (const field of form.querySelectorAll("[name]")) {
    if (!field.value) options[field.name] = null;
    else options[field.name] = field.matches("select") ? JSON.parse(field.value) : field.type === "number" ? field.valueAsNumber : field.value;
  }
  const changed = [...form.querySelectorAll("[data-column]")].filter((role) => !role.selectedOptions[0].defaultSelected);
  if (changed.length) {
    const roles = Object.fromEntries(changed.map((role) => [role.dataset.column, role.value]));
    options.roles = { ...JSON.parse(form.dataset.roles), ...roles };
  }
  if (form.querySelector("[data-forget-roles]:checked")) options.roles = null;
  return options;
}

async function fill(panel, query = "") {
  const reply = request("GET", panel.dataset.lazy + query);
  latest.set(panel, reply);
  try {
    const html = await reply;
    if (latest.get(panel) !== reply) return;
    panel.innerHTML = html; // the server's own markup
  } catch (error) {
    panel.replaceChildren(element("p", { className: "message error" }, `${error.message} Reload the page to try again.`));
  }
  const map = panel.querySelector("[data-map]");
  if (map) refreshMap = startMap(map);
}

function showClusters(url, count) {
  document.querySelector("[data-map]").dataset.coloursUrl = `${url}?k=${count}`;
  refreshMap();
  fill(byId("modes"), `?k=${count}`);
}

/** Adds the rows of one file after another, then reloads the page and lists how each file went. */
function listenForRows(zone) {
  const key = `outcomes:${zone.dataset.url}`; // they outlast the reload that shows the new rows
  const outcomes = [];
  const tell = (tone, text) => outcomes.push({ tone, text });

  async function add(send, title, cautious = true) {
    if (!(await send({ cautious }))) return tell("warning", `${title}: cancelled.`);
    const { error, questioned, additions } = await untilPrepared();
    if (!error) {
      const { rows, repeated } = additions.at(-1);
      const repeats = repeated ? `, ${grouped(repeated)} of them repeated` : "";
      return tell(repeated ? "warning" : "", `${title}: ${counted(rows, "row")} added${repeats}.`);
    }
    await request("DELETE", zone.dataset.errorUrl).catch(() => {}); // if that fails, the error only shows twice
    if (questioned && (await confirmed(`Add “${title}” as new rows, for good?`, error, "Add rows"))) return add(send, title, false);
    tell(questioned ? "warning" : "error", `${title}: ${error}`);
  }

  listenForFiles(zone, {
    apart: true,
    take: add,
    onRefused: (text) => tell("error", text),
    onDone() {
      remember(key, outcomes, "sessionStorage");
      history.replaceState(null, "", location.pathname + location.search);
      location.reload();
    },
  });

  const list = byId("outcomes");
  for (const { tone, text } of recall(key, "sessionStorage") ?? []) {
    list.append(element("li", { className: `message ${tone}`, textContent: text }));
  }
  remember(key, null, "sessionStorage");
}

// The panels that are slow to compute are fetched once they come into view.
const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting && !latest.has(target)) fill(target);
  }
});
for (const panel of document.querySelectorAll("[data-lazy]")) observer.observe(panel);

page.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.action) return; // a dialogue's own form
  event.preventDefault();
  if (form.ariaBusy === "true") return;
  clearNotice();
  form.ariaBusy = "true";
  try {
    await actions[form.dataset.action](form, Object.fromEntries(new FormData(form)));
  } catch (error) {
    showError(error);
  }
  form.ariaBusy = "false";
});

page.querySelector("[data-dismiss]")?.addEventListener("click", ({ target }) => {
  request("DELETE", target.dataset.dismiss).then(() => target.parentElement.remove(), showError);
});

page.addEventListener("input", (event) => {
  const { form } = fieldOf(event);
  if (!form) return;
  const status = form.querySelector(".actions [role=status]");
  status?.replaceChildren(status.dataset.unsaved ?? "");
  if (form.dataset.action === "cluster" && form.checkValidity()) form.requestSubmit();
});
// A field that is folded away cannot show what is wrong with it.
page.addEventListener("invalid", (event) => fieldOf(event).closest("details")?.setAttribute("open", ""), true);

const addRows = byId("add-rows");
if (addRows) listenForRows(addRows);

showLocalTimes();
if (!preparing.hidden) followPreparation().catch(showError);
