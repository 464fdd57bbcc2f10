// The dataset page. Each form names its action, and the URL that it goes to.

import { aimOf } from "../aim.js";
import { ClassListField } from "../class_list/field.js";
import { pause, persist, request } from "../http.js";
import { clearNotice, showNotice } from "../notice.js";
import { showLocalTimes } from "../times.js";
import { listenForRows } from "./growth.js";
import { showClusters } from "./panels.js";
import { readingOptions } from "./reading.js";

const POLL_MS = 300;
const START_MS = 600_000; // many existing labels take a while

const page = document.getElementById("dataset");
const preparing = document.getElementById("preparing");
const [classList] = [...page.querySelectorAll(".class-list-field")].map((root) => new ClassListField(root));

const sessionSettings = ({ name, strategy, budget, overlap }) => ({
  name,
  strategy,
  budget: budget === "" ? null : Number(budget),
  overlap: Number(overlap) / 100,
});

const actions = {
  async start(form, fields) {
    const classes = classList.classes.map(({ name }) => name);
    const descriptions = Object.fromEntries(classList.classes.map(({ name, description }) => [name, description]));
    const body = { dataset_id: page.dataset.id, classes, descriptions, labels_from: fields.labels_from || null, ...sessionSettings(fields), ...aimOf(form, classList.classes) };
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

async function untilPrepared() {
  const stage = preparing.querySelector("[role=status]");
  const say = (text) => stage.textContent === text || (stage.textContent = text);
  preparing.hidden = false;
  preparing.scrollIntoView({ block: "center" });
  for (;;) {
    const dataset = await persist(() => request("GET", page.dataset.url), (error) => say(error.message));
    if (dataset.status === "ready" || dataset.status === "failed") return dataset;
    say(dataset.stage || "Waiting for its turn");
    preparing.querySelector("progress").value = dataset.progress;
    await pause(POLL_MS);
  }
}

page.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.action) return; // a dialog's
  event.preventDefault();
  if (form.ariaBusy === "true") return;
  clearNotice();
  form.ariaBusy = "true";
  try {
    await actions[form.dataset.action](form, Object.fromEntries(new FormData(form)));
  } catch (error) {
    showNotice(error.message);
  }
  form.ariaBusy = "false";
});

page.querySelector("[data-dismiss]")?.addEventListener("click", ({ target }) => {
  request("DELETE", target.dataset.dismiss).then(() => target.parentElement.remove(), (error) => showNotice(error.message));
});

page.addEventListener("input", ({ target: { form } }) => {
  if (!form) return;
  const status = form.querySelector(".actions [role=status]");
  status?.replaceChildren(status.dataset.unsaved ?? "");
  if (form.dataset.action === "cluster" && form.checkValidity()) form.requestSubmit();
});
// A field that is folded away cannot show what is wrong with it.
page.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);

const addRows = document.getElementById("add-rows");
if (addRows) listenForRows(addRows, untilPrepared);

showLocalTimes();
if (!preparing.hidden) followPreparation().catch((error) => showNotice(error.message));
