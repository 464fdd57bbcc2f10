// Sending rows to a language model: the prompt and its cost follow the form.

import { byId, fieldOf } from "./elements.js";
import { beforeSending } from "./forms.js";
import { coalesced, request } from "./http.js";
import { showError } from "./notice.js";

const form = () => document.querySelector("form#send");
const columns = () => [...document.querySelectorAll("input[data-column]:checked")].map(({ value }) => value);
let trial = true;

function showTokens() {
  if (!byId("tokens")) return;
  const tokens = Number(byId("prompt").dataset.tokens) * document.querySelector("input[name=rows]").valueAsNumber;
  byId("tokens").textContent = tokens ? Number(tokens.toPrecision(2)).toLocaleString("en-GB") : "–";
}

const showPrompt = coalesced(async () => {
  const query = new URLSearchParams(columns().map((name) => ["column", name]));
  query.set("examples", String(document.querySelector("input[name=examples]").checked));
  const text = await request("GET", `${byId("sent").dataset.url}?${query}`);
  await htmx.swap({ text, target: byId("prompt"), sourceElement: form(), swap: "outerMorph" });
  showTokens();
});

document.addEventListener("submit", ({ submitter }) => (trial = submitter?.getAttribute("value") !== "run"), true);
document.addEventListener("change", (event) => fieldOf(event).closest("#sent") && showPrompt().catch(showError));
document.addEventListener("input", showTokens);
htmx.on("htmx:after:settle", showTokens);
beforeSending("form#send", (fields) => ({ ...fields, trial, columns: columns(), agree: document.querySelector("input#agree").value }));
showTokens();
