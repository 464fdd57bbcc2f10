// Checking by the screenful: mark the odd ones out, and confirm the rest as one step of undo.

import { persist, request } from "../http.js";
import { clearNotice, showNotice, showOutage } from "../notice.js";
import { Outbox } from "../outbox.js";
import { applyFilters } from "../review_filters.js";
import { askAbout, buttonFor } from "../review_row.js";
import { recall, remember } from "../storage.js";
import { Typeahead } from "../typeahead.js";
import { Sight } from "./sight.js";
import { Tiles } from "./tiles.js";

const byId = (id) => document.getElementById(id);
const [check, screenful, accept, undo, classes] = ["check", "screenful", "accept", "undo", "class-buttons"].map(byId);
const { session, screenfulUrl, settleUrl, undoUrl } = check.dataset;
const field = byId("naming").elements.label;
const outbox = new Outbox(session);
const sight = new Sight(byId("check-bar"), showButtons);
const nameOf = (button) => JSON.parse(button.dataset.label);
let tiles = new Tiles(screenful, session, showButtons);
let busy = false;

function showButtons() {
  const [{ rows, odd }, hidden] = [tiles.verdict, sight.offScreen.length];
  const confirm = rows.length ? `Confirm ${odd.length ? "the other " : ""}${rows.length}` : "None of these";
  accept.firstElementChild.textContent = hidden ? `Show ${hidden} more` : confirm;
  accept.disabled = !tiles.all.length;
  accept.ariaDisabled = busy || !(hidden || sight.isComplete);
  undo.disabled = !byId("last-action");
}

/** Sends what the outbox holds, and then shows the screenful that is due. */
async function advance(outcome = "") {
  if (busy) return;
  const retrying = (error) => showOutage(`${error.message} ${outbox.isEmpty ? "" : "Your answers are kept. "}Trying again.`);
  let refusal = null;
  busy = screenful.ariaBusy = true;
  showButtons();
  while (!outbox.isEmpty) await outbox.flush(retrying).catch((error) => (refusal = error));
  try {
    let query, html;
    do html = await persist(() => request("GET", screenfulUrl + (query = location.search)), retrying);
    while (query !== location.search); // the filter has changed meanwhile
    show(html);
  } catch (error) {
    refusal ??= error;
    show("");
  }
  const warning = outbox.takeWarning();
  if (refusal) showNotice(refusal.message);
  else if (warning) showNotice(warning, "warning");
  else clearNotice();
  byId("outcome").textContent = `${refusal ? "" : outcome} ${screenful.querySelector("h2")?.innerText ?? ""}`;
  busy = screenful.ariaBusy = false;
  showButtons();
}

function show(html) {
  screenful.innerHTML = html;
  classes.replaceChildren(byId("classes")?.content ?? "");
  tiles = new Tiles(screenful, session, showButtons);
  showLarger(recall("land.larger") ?? false);
  sight.watch(tiles.all);
  scrollTo(0, 0);
  if (!document.activeElement.closest("#filters")) tiles.focus({ preventScroll: true });
  // A picture that a dropped network left out would hold up the whole screenful.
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
  if (!sight.isComplete) return sight.offScreen[0]?.scrollIntoView({ block: "start" });
  const verdict = tiles.verdict;
  outbox.add("POST", settleUrl, verdict, {});
  advance(`Confirmed ${verdict.rows.length}, with ${verdict.odd.length} odd.`);
}

async function openCurrent() {
  const [asked, button] = [tiles, await askAbout(tiles.current.dataset.row, tiles.classId)];
  if (!button || asked !== tiles) return;
  if (button.dataset.classId) tiles.give(nameOf(button), Number(button.dataset.classId));
  else field.focus();
}

new Typeahead(byId("naming"), {
  draftKey: `land.check-draft.${session}`,
  accepts: () => !busy && Boolean(tiles.current),
  classes: () =>
    [...classes.children].map((button) => ({
      name: nameOf(button),
      description: button.dataset.description,
      swatch: button.querySelector(".swatch"),
      key: button.ariaKeyShortcuts,
    })),
  answer(name) {
    const known = [...classes.children].find((button) => nameOf(button) === name.trim());
    tiles.give(name.trim(), known && Number(known.dataset.classId));
    return true;
  },
});

check.addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  if (!button || busy || detail > 1) return; // a double click is one step
  if (button === accept) confirmOrScroll();
  else if (button.dataset.classId) tiles.give(nameOf(button), Number(button.dataset.classId));
  else if (button.id === "larger") showLarger(button.ariaPressed !== "true");
  else if ("open" in button.dataset) openCurrent();
  else if (button === undo) {
    outbox.add("POST", undoUrl, { action_id: Number(byId("last-action").value) });
    advance("Undone.");
  }
  if (detail) tiles.focus({ preventScroll: true }); // so that Enter confirms, and does not press it again
});

const MOVES = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1], k: [-1, 0], j: [1, 0] };
const KEYS = {
  enter: confirmOrScroll,
  a: () => tiles.toggleAll(),
  o: () => screenful.querySelector("[data-open]")?.click(),
  z: () => byId("larger")?.click(),
  u: () => undo.click(),
  "/": () => field.focus(),
};

addEventListener("keydown", (event) => {
  const [key, { target }] = [event.key.toLowerCase(), event];
  if (key === "escape" && target === field) return tiles.focus();
  if (key === "enter" && event.repeat) return event.preventDefault();
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector(":popover-open, dialog[open]")) return;
  if (target.closest("form") || (key === "enter" && target.closest("a, button"))) return;
  if (busy && key === " ") return event.preventDefault();
  const [move, button] = [tiles.current && MOVES[key], buttonFor(event, classes)];
  if (!(move || button || KEYS[key])) return;
  event.preventDefault();
  if (move) tiles.move(...move);
  else if (!busy && !event.repeat) button ? button.click() : KEYS[key]();
});

applyFilters(advance);
advance();
