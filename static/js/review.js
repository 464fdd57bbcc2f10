// The review page: confirming, correcting and taking back, each as one step of undo.

import { confirmed } from "./confirm.js";
import { persist, request } from "./http.js";
import { clearNotice, showNotice } from "./notice.js";
import { Outbox } from "./outbox.js";
import { applyFilters } from "./review_filters.js";
import { matchingRows, MOST_MATCHING, STEP_ROWS } from "./review_matching.js";
import { redraw } from "./review_redraw.js";
import { askAbout } from "./review_row.js";
import { Selection } from "./review_selection.js";
import { showLocalTimes } from "./times.js";

const byId = (id) => document.getElementById(id);
const { session, answersUrl, asideUrl, undoUrl } = byId("review").dataset;
const [results, accept, correction, undo] = ["results", "accept", "correction", "undo"].map(byId);
const [junk, bringBack] = ["junk", "bring-back"].map(byId);
const outbox = new Outbox(session);
const selection = new Selection(results, byId("all"), showSelection);
const counted = (rows) => (rows.length === 1 ? "1 row" : `${rows.length.toLocaleString("en")} rows`);
const boxOf = (element) => element?.closest("li, tr")?.querySelector("input[name=row]");
const rowOf = (box) => ({ row: Number(box.value), classId: "aside" in box.dataset ? null : Number(box.dataset.class) });
const seenOf = (rows) => Object.fromEntries(rows.map(({ row, classId }) => [row, classId]));
let busy = false;
let beyond = null; // all the rows that match, while they are selected
const selected = () => beyond ?? selection.ticked.map(rowOf);

function showSelection(ticked) {
  const total = Number(byId("total")?.value);
  beyond = null;
  byId("selection").textContent = ticked.length ? `${ticked.length} selected` : "Select all";
  byId("matching").hidden = !(byId("all").checked && total > ticked.length);
  const share = total > MOST_MATCHING ? `the ${MOST_MATCHING.toLocaleString("en")} least sure` : `all ${total.toLocaleString("en")}`;
  byId("matching").textContent = `Select ${share} that match`;
  accept.disabled = !ticked.some((box) => box.dataset.class);
  const allAside = (ticked.length ? ticked : selection.boxes).map((box) => "aside" in box.dataset);
  bringBack.hidden = !(allAside.length && allAside.every(Boolean));
  junk.hidden = !bringBack.hidden;
  for (const control of [...correction.elements, junk, bringBack]) control.disabled = ticked.length === 0;
}

function showResults() {
  const last = byId("last-action");
  undo.disabled = !last;
  undo.textContent = last ? `Undo ${last.textContent}` : "Undo";
  selection.set([]);
  showLocalTimes();
}

const retrying = (error) => showNotice(`${error.message} Trying again: keep this page open.`, "warning");
const sending = (method, url, body) => () => persist(() => request(method, url, body), retrying);

/** Makes one change by `send`, and lists the rows afresh. `describe` words the reply. */
async function change(send, describe = () => "") {
  if (busy) return;
  const place = selection.boxes.indexOf(boxOf(document.activeElement) ?? (send && selection.ticked[0]));
  busy = results.ariaBusy = true;
  byId("outcome").textContent = send ? "Saving…" : "";
  try {
    const reply = await send?.();
    let address;
    do {
      address = location.href;
      await persist(() => redraw(results), retrying);
    } while (address !== location.href); // the filter has changed meanwhile
    const warning = outbox.takeWarning();
    if (warning) showNotice(warning, "warning");
    else clearNotice();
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

/** Rows of the old filter must not be confirmed while the new one's are on their way. */
function relist() {
  selection.set([]);
  return change();
}

function answer(rows, classOf, verb) {
  if (busy) return;
  const answers = rows.map((each) => ({ row: each.row, ...classOf(each) }));
  const steps = Math.ceil(rows.length / STEP_ROWS);
  for (let start = 0; start < answers.length; start += STEP_ROWS) {
    const step = { answers: answers.slice(start, start + STEP_ROWS), reaffirm: verb === "Confirmed", report: true };
    outbox.add("POST", answersUrl, step, seenOf(rows.slice(start, start + STEP_ROWS)));
  }
  change(flush, () => `${verb} ${counted(rows)}${steps > 1 ? `, in ${steps} steps of undo` : ""}.`);
}

function moveAside(aside) {
  if (busy) return;
  const rows = selected();
  outbox.add("POST", asideUrl, { rows: rows.map(({ row }) => row), aside }, seenOf(rows));
  change(flush, () => `${aside ? "Set aside" : "Brought back"} ${counted(rows)}.`);
}

junk.addEventListener("click", (event) => event.detail < 2 && moveAside(true));
bringBack.addEventListener("click", (event) => event.detail < 2 && moveAside(false));

/** A refusal of one step is told once the others have been sent. */
async function flush() {
  let refusal;
  while (!outbox.isEmpty) await outbox.flush(retrying).catch((error) => (refusal = error));
  if (refusal) throw refusal;
}

// The label on screen is sent, since the server's may have moved on.
accept.addEventListener("click", () => {
  const labelled = selected().filter(({ classId }) => classId);
  answer(labelled, ({ classId }) => ({ class_id: classId }), "Confirmed");
});

byId("matching").addEventListener("click", async () => {
  if (busy) return;
  const [address, ids] = [location.href, new Map([...byId("class-names").options].map((o) => [o.value, Number(o.dataset.class)]))];
  const shown = new Map(selection.boxes.map(rowOf).map(({ row, classId }) => [row, classId]));
  busy = results.ariaBusy = true;
  const found = await matchingRows(byId("total").dataset.url).catch((error) => showNotice(error.message));
  busy = results.ariaBusy = false;
  if (address !== location.href) return relist();
  if (!found || !byId("all").checked) return;
  beyond = found.map(({ row, label }) => ({ row, classId: shown.get(row) ?? ids.get(label) ?? null }));
  byId("selection").textContent = `${beyond.length.toLocaleString("en")} selected, on all pages`;
  byId("matching").hidden = true;
  byId("all").focus();
});

async function openRow(link) {
  const [row, box] = [Number(link.dataset.opensRow), boxOf(link)];
  const button = await askAbout(row, box?.dataset.class);
  const classId = Number(button?.dataset.classId);
  if (classId) answer([box ? rowOf(box) : { row }], () => ({ class_id: classId }), String(classId) === box?.dataset.class ? "Confirmed" : "Changed");
  else if (button && box) chooseClassFor(box);
  else if (button) location.href = link.href;
}

function chooseClassFor(box) {
  selection.set([box]);
  correction.elements.label.focus();
}

/** The class with that name, or else the only one whose name differs just in case. */
function classNamed(name) {
  const options = [...byId("class-names").options];
  const alike = options.filter((option) => option.value.normalize().toLowerCase() === name.normalize().toLowerCase());
  return alike.find((option) => option.value === name) ?? (alike.length === 1 ? alike[0] : null);
}

correction.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [name, rows] = [correction.elements.label.value.trim(), selected()];
  const known = classNamed(name);
  if (known) answer(rows, () => ({ class_id: Number(known.dataset.class) }), "Changed");
  else if (name && (await confirmed(`Add the class “${name}”?`, `There is none of that name. It will get ${counted(rows)}.`))) {
    answer(rows, () => ({ label: name }), "Changed");
  }
});

undo.addEventListener("click", (event) => {
  if (event.detail > 1) return; // a double click is one step
  const describe = ({ rows }) => (rows.length ? `Undid ${counted(rows)}.` : "That was no longer your latest step.");
  change(sending("POST", undoUrl, { action_id: Number(byId("last-action").value) }), describe);
});

results.addEventListener("click", async (event) => {
  const link = event.target.closest("[data-opens-row], thead a");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    if (link.dataset.opensRow) return openRow(link);
    history.replaceState(null, "", link.href);
    await relist();
    return byId(link.id)?.focus();
  }
  const button = event.target.closest("button");
  // The second half of a double click may land on another row.
  if (!button || event.detail > 1) return;
  const [box, { answer: classId, takeBack, subject }] = [boxOf(button), button.dataset];
  if (classId) {
    answer([rowOf(box)], () => ({ class_id: Number(classId) }), classId === box.dataset.class ? "Confirmed" : "Changed");
  } else if (takeBack) {
    change(sending("DELETE", takeBack), () => `Took back ${subject}.`);
  } else {
    chooseClassFor(box);
  }
});

const KEYS = {
  a: () => byId("all").click(),
  c: () => accept.click(),
  delete: () => junk.hidden || junk.click(),
  o: () => document.activeElement.closest("li, tr")?.querySelector("[data-opens-row]")?.click(),
  u: () => undo.click(),
  "/": () => correction.elements.label.focus(),
  escape: () => selection.set([]),
};

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (key === "escape" && correction.contains(event.target)) return selection.ticked[0]?.focus();
  if (event.target.closest("input:not([type=checkbox]), select, dialog, details") || document.querySelector(":popover-open, dialog[open]")) return;
  const step = { j: 1, k: -1, ...(results.contains(event.target) && { arrowdown: 1, arrowup: -1 }) }[key];
  if (!step && !KEYS[key]) return;
  event.preventDefault();
  if (step) selection.move(step, event.shiftKey);
  else if (!event.repeat && !busy) KEYS[key]();
});

addEventListener("beforeunload", (event) => busy && event.preventDefault());
showResults();
if (!outbox.isEmpty) change(flush);
applyFilters(relist);
