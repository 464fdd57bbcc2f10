// Keeps the line about the sample up to date, until all rows are in.

import { byId } from "./elements.js";
import { announce } from "./events.js";
import { Refusal, pause, request } from "./http.js";

const POLL_MS = 1500;
const line = byId("sample");

for (let status; status !== "ready"; await pause(POLL_MS)) {
  try {
    const dataset = await request("GET", line.dataset.url);
    status = dataset.on_sample ? dataset.status.replace("queued", "preparing") : "ready";
    line.querySelector("progress").value = dataset.progress;
    for (const part of line.querySelectorAll(":scope > *")) part.hidden = part.dataset.while !== status;
  } catch (error) {
    if (error instanceof Refusal) break;
  }
}
announce("all-rows-in");
