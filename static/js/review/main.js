// The review page: confirming, correcting and taking back, each as one step of undo.

import { listenForKeys } from "../answering/keys.js";
import { choiceOf } from "../answering/names.js";
import * as outbox from "../answering/outbox.js";
import { classWithKey, classes, onSchemeChange } from "../answering/session.js";
import { Typeahead } from "../answering/typeahead.js";
import { byId } from "../elements.js";
import { counted, grouped, showLocalTimes } from "../format.js";
import { redraw, request } from "../http.js";
import { retryWithNotice, showError } from "../notice.js";
import { applyFilters } from "./filters.js";
import { askAbout } from "./row_dialog.js";
import { Selection } from "./selection.js";

const MOST_MATCHING = 10_000;
const STEP_ROWS = 1000; // the most that the API lists, or answers, at once

const results = byId("results");
const all = document.querySelector("input#all");
const accept = document.querySelector("button#accept");
const correction = document.querySelector("form#correction");
const undo = document.querySelector("button#undo");
const junk = document.querySelector("button#junk");
const bringBack = document.querySelector("button#bring-back");
const selection = new Selection(results, all, showSelection);
const boxOf = (element) => element?.closest("li, tr")?.querySelector("input[name=row]");
const rowOf = (box) => ({ row: Number(box.value), classId: "aside" in box.dataset ? null : Number(box.dataset.class) });
const seenOf = (rows) => Object.fromEntries(rows.map(({ row, classId }) => [row, classId]));
let busy = false;
let allMatching = null; // all the rows that match, while they are selected
const selected = () => allMatching ?? selection.ticked.map(rowOf);

function setBusy(value) {
  busy = value;
  results.ariaBusy = String(value);
}

function showSelection(ticked) {
  const total = Number(document.querySelector("data#total")?.value);
  allMatching = null;
  byId("selection").textContent = ticked.length ? `${ticked.length} selected` : "Select all";
  byId("matching").hidden = !(all.checked && total > ticked.length);
  const share = total > MOST_MATCHING ? `the ${grouped(MOST_MATCHING)} least sure` : `all ${grouped(total)}`;
  byId("matching").textContent = `Select ${share} that match`;
  accept.disabled = !ticked.some((box) => box.dataset.class);
  const allAside = (ticked.length ? ticked : selection.boxes).map((box) => "aside" in box.dataset);
  bringBack.hidden = !(allAside.length && allAside.every(Boolean));
  junk.hidden = !bringBack.hidden;
  for (const control of [...correction.elements, junk, bringBack]) control.disabled = ticked.length === 0;
}

function showResults() {
  const last = document.querySelector("data#last-action");
  undo.disabled = !last;
  undo.textContent = last ? `Undo ${last.textContent}` : "Undo";
  selection.set([]);
  showLocalTimes();
}

/** Waits for the outbox's replies in `sent`, and lists the rows afresh. `outcome` is shown unless one was refused. */
async function change(sent = [], outcome = "") {
  if (busy) return;
  const place = selection.boxes.indexOf(boxOf(document.activeElement) ?? (sent.length && selection.ticked[0]));
  setBusy(true);
  byId("outcome").textContent = sent.length ? "Saving…" : "";
  try {
    const saved = !(await Promise.all(sent)).includes(null);
    let address;
    do {
      address = location.href;
      await retryWithNotice(() => redraw(results));
    } while (address !== location.href); // the filter has changed meanwhile
    correction.reset();
    showResults();
    byId("outcome").textContent = saved ? outcome : "";
    if (place >= 0) (selection.boxes[place] ?? selection.boxes.at(-1) ?? undo).focus({ preventScroll: true });
  } catch (error) {
    byId("outcome").textContent = "";
    showError(error);
  } finally {
    setBusy(false);
  }
}

/** Rows of the old filter must not be confirmed while the new one's are on their way. */
function relist() {
  selection.set([]);
  return change();
}

function answer(rows, classOf, verb) {
  if (busy) return;
  const answers = rows.map((each) => ({ row: each.row, ...classOf(each) }));
  const steps = [];
  for (let start = 0; start < answers.length; start += STEP_ROWS) {
    const step = { answers: answers.slice(start, start + STEP_ROWS), reaffirm: verb === "Confirmed", report: true };
    steps.push(outbox.send("POST", "answers", step, seenOf(rows.slice(start, start + STEP_ROWS))));
  }
  change(steps, `${verb} ${counted(rows.length, "row")}${steps.length > 1 ? `, in ${steps.length} steps of undo` : ""}.`);
}

function moveAside(aside) {
  if (busy) return;
  const rows = selected();
  const sent = outbox.send("POST", "aside", { rows: rows.map(({ row }) => row), aside }, seenOf(rows));
  change([sent], `${aside ? "Set aside" : "Brought back"} ${counted(rows.length, "row")}.`);
}

junk.addEventListener("click", (event) => event.detail < 2 && moveAside(true));
bringBack.addEventListener("click", (event) => event.detail < 2 && moveAside(false));

// The label on screen is sent, since the server's may have changed meanwhile.
accept.addEventListener("click", () => {
  const labelled = selected().filter(({ classId }) => classId);
  answer(labelled, ({ classId }) => ({ class_id: classId }), "Confirmed");
});

byId("matching").addEventListener("click", async () => {
  if (busy) return;
  const [address, ids] = [location.href, new Map(classes().map(({ id, name }) => [name, id]))];
  const shown = new Map(selection.boxes.map(rowOf).map(({ row, classId }) => [row, classId]));
  setBusy(true);
  const found = await matchingRows(document.querySelector("data#total").dataset.url).catch(showError);
  setBusy(false);
  if (address !== location.href) return relist();
  if (!found || !all.checked) return;
  allMatching = found.map(({ row, label }) => ({ row, classId: shown.get(row) ?? ids.get(label) ?? null }));
  byId("selection").textContent = `${grouped(allMatching.length)} selected, on all pages`;
  byId("matching").hidden = true;
  all.focus();
});

async function openRow(link) {
  const [row, box] = [Number(link.dataset.opensRow), boxOf(link)];
  const chosen = await askAbout(row, box?.dataset.class);
  if (chosen) answer([box ? rowOf(box) : { row }], () => choiceOf(chosen), String(chosen.id) === box?.dataset.class ? "Confirmed" : "Changed");
}

function chooseClassFor(box) {
  selection.set([box]);
  correction.elements.label.focus();
}

const changeSelected = (chosen) => answer(selected(), () => choiceOf(chosen), "Changed");

new Typeahead(correction, {
  accepts: () => !busy,
  answer: changeSelected,
  leave: () => selection.ticked[0]?.focus({ preventScroll: true }),
});

undo.addEventListener("click", (event) => {
  // A double click is one step.
  if (event.detail < 2 && !busy) change([outbox.undo({ id: Number(document.querySelector("data#last-action").value) })]);
});

results.addEventListener("click", async (event) => {
  const link = event.target.closest("a[data-opens-row], thead a");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    if (link.dataset.opensRow) return openRow(link);
    history.replaceState(null, "", link.href);
    await relist();
    return byId(link.id)?.focus();
  }
  const button = event.target.closest("button");
  // The second half of a double click may land on another row.
  if (!button || event.detail > 1 || busy) return;
  const [box, { answer: classId, takeBack, subject }] = [boxOf(button), button.dataset];
  if (classId) {
    answer([rowOf(box)], () => ({ class_id: Number(classId) }), classId === box.dataset.class ? "Confirmed" : "Changed");
  } else if (takeBack) {
    change([outbox.send("DELETE", takeBack)], `Took back ${subject}.`);
  } else {
    chooseClassFor(box);
  }
});

const KEYS = {
  ArrowDown: () => selection.move(1, false),
  ArrowUp: () => selection.move(-1, false),
  "Shift+ArrowDown": () => selection.move(1, true),
  "Shift+ArrowUp": () => selection.move(-1, true),
  "Shift+Enter": () => busy || document.activeElement.closest("li, tr")?.querySelector("[data-opens-row]")?.click(),
  Escape: () => selection.set([]),
};

/** With no row selected, a class is for the row that has the focus. */
function fieldToType() {
  const box = boxOf(document.activeElement);
  if (box && !selection.ticked.length) selection.set([box]);
  return correction.elements.label;
}

function effectOf(key) {
  const known = classWithKey(key);
  return known ? () => fieldToType().disabled || changeSelected(known) : KEYS[key];
}

listenForKeys(document.body, { field: fieldToType, effect: effectOf, press: (control) => busy || control.click() });
document.body.addEventListener("answered-elsewhere", () => change());
// The list is left alone while rows are selected or one is open.
onSchemeChange(() => selection.ticked.length || document.querySelector("dialog#row-dialog").open || change());
showResults();
if (!outbox.isEmpty()) change([outbox.allSent()]);
applyFilters(relist);

/** The rows that pass the filter on all pages, each with its present label, which is the one that Confirm will save. */
async function matchingRows(url) {
  const labels = new Map();
  for (let offset = 0, total = 1; offset < Math.min(total, MOST_MATCHING); offset += STEP_ROWS) {
    const page = await request("GET", `${url}&limit=${STEP_ROWS}&offset=${offset}`);
    for (const { row, label } of page.rows) labels.set(row, label);
    total = page.total;
  }
  return [...labels].map(([row, label]) => ({ row, label }));
}
