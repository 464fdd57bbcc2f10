// Checking by the screenful: mark the odd ones out, and confirm the rest as one step of undo.

import { listenForKeys } from "../answering/keys.js";
import * as outbox from "../answering/outbox.js";
import { classWithId, classes, onSchemeChange, session } from "../answering/session.js";
import { Typeahead } from "../answering/typeahead.js";
import { byId, classButton, element, swatch } from "../elements.js";
import { request } from "../http.js";
import { retryWithNotice, showError } from "../notice.js";
import { applyFilters } from "../review/filters.js";
import { askAbout } from "../review/row_dialog.js";
import { recall, remember } from "../storage.js";
import { SeenTiles, Tiles } from "./tiles.js";

const check = byId("check");
const screenful = byId("screenful");
const accept = document.querySelector("button#accept");
const undo = document.querySelector("button#undo");
const naming = document.querySelector("form#naming");
const seen = new SeenTiles(byId("check-bar"), showButtons);
let tiles = new Tiles(screenful, showButtons);
let busy = false;

function showButtons() {
  const [{ rows, odd }, hidden] = [tiles.verdict, seen.offScreen.length];
  const confirm = rows.length ? `Confirm ${odd.length ? "the other " : ""}${rows.length}` : "None of these";
  accept.firstElementChild.textContent = hidden ? `Show ${hidden} more` : confirm;
  accept.disabled = !tiles.all.length;
  accept.ariaDisabled = String(busy || !(hidden || seen.isComplete));
  screenful.ariaBusy = String(busy);
  undo.disabled = !document.querySelector("data#last-action");
}

/** Waits for the outbox, and then shows the screenful that is due. */
async function advance(outcome = "") {
  if (busy) return;
  busy = true;
  showButtons();
  const refused = !outbox.isEmpty() && (await outbox.allSent()) === null;
  try {
    let query, html;
    do html = await retryWithNotice(() => request("GET", check.dataset.screenfulUrl + (query = location.search)));
    while (query !== location.search); // the filter has changed meanwhile
    show(html);
  } catch (error) {
    showError(error);
    show("");
  }
  byId("outcome").textContent = `${refused ? "" : outcome} ${screenful.querySelector("h2")?.innerText ?? ""}`;
  busy = false;
  showButtons();
}

/** Shows the present classes. The rows stay, with their marks, unless their class is gone. */
function showClasses() {
  byId("class-buttons").replaceChildren(...classes().filter(({ keys }) => keys.length).map((known) => classButton(known)));
  const own = classWithId(tiles.classId);
  if (!tiles.all.length || own?.id !== tiles.classId) return advance();
  screenful.querySelector(".check-class").replaceChildren(swatch(own.colour), element("bdi", { className: "typed" }, own.name));
  tiles.draw();
}

function show(html) {
  screenful.innerHTML = html;
  tiles = new Tiles(screenful, showButtons);
  showLarger(recall("land.larger") ?? false);
  seen.watch(tiles.all);
  scrollTo(0, 0);
  if (!document.activeElement.closest("form, dialog")) tiles.focus({ preventScroll: true });
  // A screenful cannot be confirmed until all its pictures have shown, so those that fail are loaded again.
  for (const picture of screenful.querySelectorAll("img")) {
    picture.addEventListener("error", () => setTimeout(() => picture.isConnected && (picture.src += ""), 2000));
  }
}

function showLarger(larger) {
  screenful.classList.toggle("larger", larger);
  byId("larger")?.setAttribute("aria-pressed", larger);
  remember("land.larger", larger);
}

function confirmOrScroll() {
  if (busy || !tiles.all.length) return;
  if (!seen.isComplete) return seen.offScreen[0]?.scrollIntoView({ block: "start" });
  const verdict = tiles.verdict;
  outbox.send("POST", "batches", verdict, {});
  advance(`Confirmed ${verdict.rows.length}, with ${verdict.odd.length} odd.`);
}

async function openCurrent() {
  const [asked, chosen] = [tiles, await askAbout(tiles.current.dataset.row, tiles.classId)];
  if (chosen && asked === tiles) tiles.give(chosen);
}

new Typeahead(naming, {
  draftKey: `land.check-draft.${session.id}`,
  accepts: () => !busy && Boolean(tiles.current),
  answer: (chosen) => tiles.give(chosen),
  leave: () => tiles.focus({ preventScroll: true }),
});

check.addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  if (!button || busy || detail > 1) return; // a double click is one step
  if (button === accept) confirmOrScroll();
  else if (button.dataset.classId) tiles.give(classWithId(button.dataset.classId));
  else if (button.id === "larger") showLarger(button.ariaPressed !== "true");
  else if ("open" in button.dataset) openCurrent();
  else if (button === undo) {
    outbox.undo({ id: Number(document.querySelector("data#last-action").value) });
    advance();
  }
  if (detail) tiles.focus({ preventScroll: true }); // so that Enter confirms, and does not press it again
});

// Rows that have been sent take no more marks.
screenful.addEventListener("click", (event) => {
  if (!busy) return;
  event.preventDefault();
  event.stopPropagation();
}, true);

const KEYS = {
  ArrowLeft: () => tiles.move(-1, 0),
  ArrowRight: () => tiles.move(1, 0),
  ArrowUp: () => tiles.move(0, -1),
  ArrowDown: () => tiles.move(0, 1),
  "Control+A": () => busy || tiles.toggleAll(),
};

listenForKeys(document.body, { field: () => naming.elements.label, effect: (key) => tiles.current && KEYS[key] });
document.body.addEventListener("answered-elsewhere", () => advance());
onSchemeChange(showClasses);
applyFilters(advance);
showClasses();
