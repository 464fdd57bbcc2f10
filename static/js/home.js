// The home page: each button calls the API, and the list is then drawn again by the server.

import { confirmed } from "./dialogs.js";
import { byId } from "./elements.js";
import { showLocalTimes } from "./format.js";
import { Refusal, pause, request } from "./http.js";
import { clearNotice, showError } from "./notice.js";
import { listenForFiles } from "./upload.js";

const DEMO_POLL_MS = 150;

const home = byId("home");
const list = byId("datasets");
const urls = home.dataset;
const withId = (url, id) => url.replace(/ID$/, id);
const refreshList = () => htmx.ajax("GET", list.dataset.url, { target: list, swap: "innerHTML" });

async function startLabelling(datasetId, classes = []) {
  const session = await request("POST", urls.sessionsUrl, { dataset_id: datasetId, classes });
  location.assign(withId(urls.labellingUrl, session.id));
}

async function runDemo({ url, classes }) {
  let dataset = await request("POST", url);
  await refreshList();
  while (dataset.status === "queued" || dataset.status === "preparing") {
    await pause(DEMO_POLL_MS);
    dataset = await request("GET", withId(urls.datasetUrl, dataset.id));
  }
  if (dataset.status === "ready") await startLabelling(dataset.id, JSON.parse(classes));
}

async function act(button) {
  const data = button.dataset;
  if (button.id === "demo") return runDemo(data);
  if (data.start) return startLabelling(data.start);
  try {
    await (data.post ? request("POST", data.post) : request("DELETE", data.delete ?? data.dismiss));
  } finally {
    await refreshList();
  }
}

home.addEventListener("click", async (event) => {
  const button = event.target.closest("button:is(#demo,[data-start],[data-post],[data-delete],[data-dismiss])");
  if (!button || event.detail > 1) return;
  if (button.dataset.delete && !(await confirmed(button.dataset.question, button.dataset.loss))) return;
  clearNotice();
  button.disabled = true;
  await act(button).catch(showError);
  button.disabled = false;
});

const optionsForm = document.querySelector("form#options");
listenForFiles(byId("upload"), {
  take: async (send) => (await send(chosenOptions(optionsForm))) && refreshList(),
});
showLocalTimes();
document.addEventListener("htmx:after:settle", showLocalTimes);
addEventListener("pageshow", (event) => event.persisted && refreshList());

/** The reading options that go with an upload. */
function chosenOptions(form) {
  const options = {};
  for (const field of form.elements) {
    if (!field.value) continue;
    if (!field.validity.valid) throw new Refusal(`“${field.value}” is not in the form asked for: ${field.title}.`);
    if (field.name === "image_shape") options.image_shape = field.value.match(/\d+/g).map(Number);
    else options[field.name] = field.matches("select") ? JSON.parse(field.value) : field.value;
  }
  return options;
}
