// The Explore page: it keeps the list and the map in step with the filter, and labels the rows that are selected.

import { listenForKeys } from "../answering/keys.js";
import { choiceOf, named } from "../answering/names.js";
import * as outbox from "../answering/outbox.js";
import { classWithId, classWithKey, classes, multilabel, onSchemeChange, watchSession } from "../answering/session.js";
import { Typeahead } from "../answering/typeahead.js";
import { byId, element } from "../elements.js";
import { counted, grouped, showLocalTimes } from "../format.js";
import { guessIsHidden, rememberGuessHidden } from "../guessing.js";
import { request } from "../http.js";
import { startMap } from "../map/main.js";
import { retryWithNotice } from "../notice.js";
import { pickColumns } from "../review/columns.js";
import { askAbout } from "../review/row_dialog.js";
import { choices, cleared, go, watchFilter } from "./filter.js";
import { Selection } from "./selection.js";

const results = byId("results");
const all = document.querySelector("input#all");
const matching = document.querySelector("button#matching");
const accept = document.querySelector("button#accept");
const correction = document.querySelector("form#correction");
const undo = document.querySelector("button#undo");
const junk = document.querySelector("button#junk");
const bringBack = document.querySelector("button#bring-back");
const verdicts = [...document.querySelectorAll("button[data-verdict]")]; // while finding one class
const selection = new Selection(results, all, () => showSelection(false));
const map = document.querySelector("[data-map]");
const coloursUrl = map.dataset.coloursUrl;

const boxOf = (part) => part?.closest("li, tr")?.querySelector("input[name=row]");
const total = () => document.querySelector("data#total");
const everyRowIsSelected = () => matching.ariaPressed === "true";
let listed = ""; // the query of the list on screen
const boxFor = (row) => selection.boxes.find((box) => box.value === String(row));
const busy = () => results.ariaBusy === "true"; // the rows are about to change, so they cannot be answered
let listing = null; // resolves once the list is up to date
let outdated = false;
let unlisted = []; // the rows that were answered since the list was fetched

function queryNow() {
  const query = choices();
  query.set("view", query.get("view") ?? byId("views").dataset.usual);
  if (guessIsHidden()) query.set("guesses", "false");
  return String(query);
}

function showSelection(everyRow) {
  const { boxes, ticked } = selection;
  const [count, answered] = [Number(total()?.value ?? 0), Number(total()?.dataset.answered)];
  const several = count > boxes.length;
  matching.hidden = !several || !boxes.length;
  matching.ariaPressed = String(everyRow);
  matching.textContent = `Select all ${grouped(count)}`;
  const idle = results.querySelector(".explore-pages") ? "This page" : "Select all";
  byId("selection").textContent = ticked.length ? `${grouped(everyRow ? count : ticked.length)} selected` : idle;
  const mustRead = everyRow && verdicts.length > 0;
  const replacing = everyRow && answered && !multilabel ? `A new label replaces the ${counted(answered, "answer")} among them.` : "";
  byId("caution").textContent = mustRead ? "While you find one class, label a page at a time." : replacing;
  const aside = (ticked.length ? ticked : boxes).map((box) => "aside" in box.dataset);
  bringBack.hidden = !(aside.length && aside.every(Boolean));
  junk.hidden = !bringBack.hidden;
  junk.disabled = bringBack.disabled = !ticked.length;
  accept.disabled = !ticked.some((box) => box.dataset.class);
  for (const control of [...correction.elements, ...verdicts]) control.disabled = !ticked.length || mustRead;
  verdicts[1]?.replaceChildren(element("bdi", {}, verdictOf(verdicts[1]).name));
}

/** The class that a button for finding stands for. The other class is the session's second, once there is one. */
function verdictOf({ dataset }) {
  const others = classes().filter((known) => known !== classWithId(verdicts[0].dataset.classId));
  return classWithId(dataset.classId) ?? (others.length === 1 ? others[0] : named(others, dataset.label) ?? { name: dataset.label });
}

/** Lists the rows afresh, once the outbox has sent all that it holds. `quietly` lets the user go on meanwhile. */
function relist(quietly = false) {
  const view = new URLSearchParams(queryNow()).get("view");
  for (const link of document.querySelectorAll("a[data-view]")) link.ariaCurrent = link.dataset.view === view ? "page" : null;
  Object.assign(map.dataset, { coloursUrl: `${coloursUrl}?${choices()}`, region: choices().get("region") ?? "" });
  if (!quietly) results.ariaBusy = "true";
  outdated = true;
  return (listing ??= fetchList().finally(() => (listing = null)));
}

async function fetchList() {
  let query, reply;
  while (outdated) {
    outdated = false;
    await outbox.allSent();
    refreshMap();
    query = queryNow();
    reply = await retryWithNotice(() => request("GET", `${results.dataset.url}?${query}`)).catch((error) => error);
  }
  const { scrollTop: top, scrollLeft: left } = results.querySelector(".explore-scroll") ?? {};
  const [focused, ticked] = busy() ? [null, []] : [boxOf(document.activeElement), selection.ticked];
  if (reply instanceof Error) results.replaceChildren(element("p", { className: "message error", role: "alert" }, reply.message));
  else results.innerHTML = reply; // the server's own markup
  results.querySelector(".explore-scroll")?.scrollTo({ top: query === listed ? top : 0, left });
  [listed, unlisted, results.ariaBusy] = [query, [], "false"];
  showUndo();
  selection.set(ticked.map((box) => boxFor(box.value)).filter(Boolean));
  boxFor(focused?.value)?.focus({ preventScroll: true });
  showLocalTimes();
}

function showUndo() {
  const last = unlisted.length ? `row ${unlisted.at(-1)}` : byId("last-action")?.textContent;
  undo.disabled = !last;
  undo.textContent = last ? `Undo ${last}` : "Undo";
}

/**
 * Waits for the outbox's reply `sent`, and keeps the place in the list. `outcome` is shown unless it was refused.
 * Where answers do not reorder the list, a row that is answered alone hands the keys to the next at once.
 */
async function change(sent, outcome = "", boxes = []) {
  const place = selection.boxes.indexOf(boxOf(document.activeElement) ?? selection.ticked[0]);
  const quietly = boxes.length === 1 && total()?.hasAttribute("data-steady");
  if (quietly) {
    unlisted.push(Number(boxes[0].value));
    showUndo();
    selection.set([]);
    (selection.boxes[selection.boxes.indexOf(boxes[0]) + 1] ?? boxes[0]).focus();
  }
  byId("outcome").textContent = "Saving…";
  const [reply] = await Promise.all([sent, relist(quietly)]);
  byId("outcome").textContent = reply && !reply.settled ? outcome : "";
  if (!quietly && place >= 0) (selection.boxes[place] ?? selection.boxes.at(-1) ?? undo).focus({ preventScroll: true });
}

/** The row that is undone gets the keys again. Until its step is listed, the step is known by its row. */
async function undoLast() {
  if (unlisted.length) {
    const row = unlisted.pop();
    outbox.undo({ row });
    boxFor(row)?.focus();
    byId("outcome").textContent = "";
    return relist(true);
  }
  const last = document.querySelector("data#last-action");
  if (listing || !last) return;
  await change(outbox.undo({ id: Number(last.value) }));
  boxFor(last.dataset.row)?.focus();
}

/** The server checks that the rows are still those that were counted, and says what it has done. */
function settleEveryRow(effect) {
  change(outbox.send("POST", `selection?${listed}`, { fingerprint: total().dataset.fingerprint, ...effect }));
}

/** What each box showed, so that the outbox can tell if someone else's answer was replaced unseen. */
function seenIn(boxes) {
  if (boxes.some((box) => "second" in box.dataset || unlisted.includes(Number(box.value)))) return undefined;
  return Object.fromEntries(boxes.map((box) => [box.value, "aside" in box.dataset ? null : Number(box.dataset.class)]));
}

/** Without a `chosen` class, each row gets the label on screen, since the server's may have changed meanwhile. */
function answer(boxes, chosen) {
  if (busy() || !boxes.length) return;
  const classOf = multilabel ? tagsAfter(boxes, chosen) : (box) => (chosen ? choiceOf(chosen) : { class_id: Number(box.dataset.class) });
  const answers = boxes.map((box) => ({ row: Number(box.value), ...classOf(box) }));
  const confirms = !chosen || (!multilabel && boxes.every((box) => box.dataset.class === String(chosen.id)));
  // A second answer must be logged even if it agrees with the first.
  const reaffirm = confirms || boxes.some((box) => "second" in box.dataset);
  const sent = outbox.send("POST", "answers", { answers, reaffirm, report: true }, seenIn(boxes));
  change(sent, `${confirms ? "Confirmed" : "Labelled"} ${counted(boxes.length, "row")}.`, boxes);
}

/** Gives each box's answer. A tag joins those on screen, or leaves if all the rows have it. `chosen.tags` replace them. */
function tagsAfter(boxes, chosen) {
  const [shown, tag] = [(box) => JSON.parse(box.dataset.tags), chosen?.id ?? chosen?.name];
  const leaves = boxes.every((box) => shown(box).includes(tag));
  return (box) => ({ labels: chosen?.tags ?? [...shown(box).filter((own) => own !== tag), ...(chosen && !leaves ? [tag] : [])] });
}

function labelSelected(chosen) {
  if (busy()) return;
  if (everyRowIsSelected()) settleEveryRow(chosen ? choiceOf(chosen) : { action: "confirm" });
  else answer(selection.ticked.filter((box) => chosen || box.dataset.class), chosen);
}

function moveAside(aside) {
  if (busy()) return;
  if (everyRowIsSelected()) return settleEveryRow({ action: aside ? "junk" : "bring_back" });
  const rows = selection.ticked.map((box) => Number(box.value));
  const sent = outbox.send("POST", "aside", { rows, aside }, seenIn(selection.ticked));
  change(sent, aside ? `Marked ${counted(rows.length, "row")} as junk.` : `Brought back ${counted(rows.length, "row")}.`, selection.ticked);
}

/** The row may be one of the map's, which the list does not show. */
async function openRow(row) {
  if (multilabel) return location.assign(`${location.pathname.replace(/\/explore$/, "")}?row=${row}`); // the Label page has the ticks
  const chosen = await askAbout(row, boxFor(row)?.dataset.class);
  await listing;
  if (chosen && boxFor(row)) answer([boxFor(row)], chosen);
  else if (chosen) change(outbox.send("PUT", `answers/${row}`, choiceOf(chosen)), `Labelled row ${row}.`);
}

/** What a button of a suspicious answer gives: null to keep the tags on screen, or other tags. */
function suspectsTags(classId, tags, box) {
  return classId === box.dataset.class ? null : { tags: tags ? JSON.parse(tags) : [Number(classId)] };
}

async function showLike(row) {
  await go({ ...cleared(), like: row, view: choices().get("view")?.match(/list|grid/)?.[0] }, { remembered: true });
  selection.boxes[0]?.focus();
}

// A double click is one step, since its second half may land on another row.
const onClick = (target, listener) => target.addEventListener("click", (event) => event.detail < 2 && !busy() && listener(event));
onClick(accept, () => labelSelected(null));
onClick(junk, () => moveAside(true));
onClick(bringBack, () => moveAside(false));
onClick(undo, undoLast);
for (const button of verdicts) onClick(button, () => labelSelected(verdictOf(button)));
onClick(matching, async () => {
  await listing; // only a list that is up to date has the right total
  const wanted = !everyRowIsSelected();
  selection.set(wanted ? selection.boxes : []);
  showSelection(wanted);
  all.focus();
});

onClick(results, async (event) => {
  const control = event.target.closest("a[data-opens-row], button");
  if (!control || (control.matches("a") && (event.ctrlKey || event.metaKey || event.shiftKey))) return;
  event.preventDefault();
  const { opensRow, like, go: changes, answer: classId, tags, takeBack, subject } = control.dataset;
  if (opensRow) openRow(Number(opensRow));
  else if (like) showLike(like);
  else if (classId) answer([boxOf(control)], multilabel ? suspectsTags(classId, tags, boxOf(control)) : { id: Number(classId) });
  else if (takeBack) change(outbox.send("DELETE", takeBack), `Took back ${subject}.`);
  else if (changes) {
    await go(JSON.parse(changes));
    (byId(control.id) ?? all).focus();
  } else if (control.id === "show-guesses") {
    rememberGuessHidden(false);
    relist();
  } else {
    selection.set([boxOf(control)]);
    correction.elements.label.focus();
  }
});

byId("views").addEventListener("click", (event) => {
  const { view } = event.target.dataset;
  if (!view || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  go({ view, action: null });
});

/** With no row selected, a key is for the row that has the focus. */
function selectFocused() {
  const box = boxOf(document.activeElement);
  if (box && !selection.ticked.length && !busy()) selection.set([box]);
  return selection.ticked.length > 0;
}

const pressInRow = (selector) => document.activeElement.closest("li, tr")?.querySelector(selector)?.click();
const search = document.querySelector("input#search");
const KEYS = {
  ArrowDown: () => selection.move(1, false),
  ArrowUp: () => selection.move(-1, false),
  "Shift+ArrowDown": () => selection.move(1, true),
  "Shift+ArrowUp": () => selection.move(-1, true),
  "Shift+Enter": () => pressInRow("[data-opens-row]"),
  "Control+Enter": () => pressInRow("[data-like]"),
  "Control+K": () => search.select(),
  Enter: () => selectFocused() && accept.click(),
  Delete: () => selectFocused() && moveAside(bringBack.hidden),
  Escape: () => selection.set([]),
};

function effectOf(key) {
  // While finding one class, the first free key says “other”, as on the Label page.
  const firstFree = verdicts.length && classes().length === 1 && [..."123"].find((each) => !classWithKey(each));
  const known = classWithKey(key) ?? (key === firstFree && verdictOf(verdicts[1]));
  return known ? () => selectFocused() && labelSelected(known) : KEYS[key];
}

const refreshMap = startMap(map, (region) => go({ region }));
new Typeahead(correction, {
  accepts: () => !busy(),
  answer: labelSelected,
  leave: () => selection.ticked[0]?.focus({ preventScroll: true }),
});
listenForKeys(document.body, { field: () => (selectFocused() ? correction.elements.label : search), effect: effectOf });
document.body.addEventListener("row-chosen", (event) => openRow(event.detail.row));
document.body.addEventListener("answered-elsewhere", () => relist());
// Other people's answers recolour the map. The list holds still, unless the classes change while nothing is selected.
watchSession(refreshMap);
onSchemeChange(() => selection.ticked.length || document.querySelector("dialog[open]") || listing || relist(true));
watchFilter(relist, async () => {
  await listing;
  selection.boxes[0]?.focus();
});
pickColumns(relist);
relist();
