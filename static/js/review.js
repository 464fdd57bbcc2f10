// The review page: confirming, correcting and taking back, each as one step of undo.

import { confirmed } from "./confirm.js";
import { persist, request } from "./http.js";
import { clearNotice, showNotice } from "./notice.js";
import { redraw } from "./review_redraw.js";
import { Selection } from "./review_selection.js";
import { showLocalTimes } from "./times.js";

const byId = (id) => document.getElementById(id);
const { answersUrl, undoUrl } = byId("review").dataset;
const [results, accept, correction, undo] = ["results", "accept", "correction", "undo"].map(byId);
const selection = new Selection(results, byId("all"), showSelection);
const counted = (rows) => (rows.length === 1 ? "1 row" : `${rows.length} rows`);
const boxOf = (element) => element?.closest("li")?.querySelector("input[name=row]");
let busy = false;

function showSelection(ticked) {
  byId("selection").textContent = ticked.length ? `${ticked.length} selected` : "Select all";
  accept.disabled = !ticked.some((box) => box.dataset.class);
  for (const control of correction.elements) control.disabled = ticked.length === 0;
}

function showResults() {
  const last = byId("last-action");
  undo.disabled = !last;
  undo.textContent = last ? `Undo ${last.textContent}` : "Undo";
  selection.set([]);
  showLocalTimes();
}

/** Sends one change, which must be safe to repeat, and lists the rows afresh. `describe` words the reply. */
async function change(method, url, body, describe) {
  if (busy) return;
  const place = selection.boxes.indexOf(boxOf(document.activeElement) ?? selection.ticked[0]);
  const retrying = (error) => showNotice(`${error.message} Trying again: keep this page open.`, "warning");
  busy = results.ariaBusy = true;
  byId("outcome").textContent = "Saving…";
  try {
    const reply = await persist(() => request(method, url, body), retrying);
    await persist(() => redraw(results), retrying);
    clearNotice();
    correction.reset();
    showResults();
    byId("outcome").textContent = describe(reply);
    if (place >= 0) (selection.boxes[place] ?? selection.boxes.at(-1) ?? undo).focus({ preventScroll: true });
  } catch (error) {
    byId("outcome").textContent = "";
    showNotice(error.message);
  } finally {
    busy = results.ariaBusy = false;
  }
}

function answer(boxes, classOf, verb) {
  const answers = boxes.map((box) => ({ row: Number(box.value), ...classOf(box) }));
  change("POST", answersUrl, { answers, reaffirm: verb === "Confirmed" }, () => `${verb} ${counted(boxes)}.`);
}

// The label on screen is sent, since the server's may have moved on.
accept.addEventListener("click", () => {
  const labelled = selection.ticked.filter((box) => box.dataset.class);
  answer(labelled, (box) => ({ class_id: Number(box.dataset.class) }), "Confirmed");
});

/** The class with that name, or else the only one whose name differs just in case. */
function classNamed(name) {
  const options = [...byId("class-names").options];
  const alike = options.filter((option) => option.value.normalize().toLowerCase() === name.normalize().toLowerCase());
  return alike.find((option) => option.value === name) ?? (alike.length === 1 ? alike[0] : null);
}

correction.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [name, boxes] = [correction.elements.label.value.trim(), selection.ticked];
  const known = classNamed(name);
  if (known) answer(boxes, () => ({ class_id: Number(known.dataset.class) }), "Changed");
  else if (name && (await confirmed(`Add the class “${name}”?`, `There is none of that name. It will get ${counted(boxes)}.`))) {
    answer(boxes, () => ({ label: name }), "Changed");
  }
});

undo.addEventListener("click", (event) => {
  if (event.detail > 1) return; // a double click is one step
  const describe = ({ rows }) => (rows.length ? `Undid ${counted(rows)}.` : "That was no longer your latest step.");
  change("POST", undoUrl, { action_id: Number(byId("last-action").value) }, describe);
});

results.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  // The second half of a double click may land on another row.
  if (!button || event.detail > 1) return;
  const [box, { answer: classId, takeBack }] = [boxOf(button), button.dataset];
  if (classId) {
    answer([box], () => ({ class_id: Number(classId) }), classId === box.dataset.class ? "Confirmed" : "Changed");
  } else if (takeBack) {
    change("DELETE", takeBack, undefined, () => `Took back row ${box.value}.`);
  } else {
    selection.set([box]);
    correction.elements.label.focus();
  }
});

const KEYS = {
  a: () => byId("all").click(),
  c: () => accept.click(),
  u: () => undo.click(),
  "/": () => correction.elements.label.focus(),
  escape: () => selection.set([]),
};

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (key === "escape" && correction.contains(event.target)) return selection.ticked[0]?.focus();
  if (event.target.closest("input:not([type=checkbox]), select, dialog") || document.querySelector(":popover-open")) return;
  const step = { j: 1, k: -1, ...(results.contains(event.target) && { arrowdown: 1, arrowup: -1 }) }[key];
  if (!step && !KEYS[key]) return;
  event.preventDefault();
  if (step) selection.move(step, event.shiftKey);
  else if (!event.repeat && !busy) KEYS[key]();
});

addEventListener("beforeunload", (event) => busy && event.preventDefault());
showResults();
