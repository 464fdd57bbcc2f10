// The search panel: opening it, asking, and its keys.

import { digitOf } from "../keys.js";
import { chooseRow } from "../views/shared.js";
import { Answering } from "./answering.js";
import { Results } from "./results.js";

const TYPING_MS = 250;

const byId = (id) => document.getElementById(id);
const [panel, form] = [byId("search"), byId("search-form")];
const { q: field, where } = form.elements;
const usualHint = field.placeholder;
const results = new Results(panel);
const answering = new Answering(panel, results);
let typing;

/** The row on the labelling page, if that is the page. */
const presentRow = () => byId("question")?.dataset.row;

function open() {
  if (document.querySelector("dialog[open]")) return;
  byId("search-like-present").hidden = !presentRow();
  panel.classList.toggle("unguessing", document.querySelector("#workbench:not(.guessing)") !== null);
  panel.showModal();
  field.select();
  results.reopen(presentRow());
}

function searchTyped() {
  clearTimeout(typing);
  const { column, hint } = where.selectedOptions[0].dataset;
  field.placeholder = hint ?? usualHint;
  const scope = column ? { column: JSON.parse(column) } : where.value ? { meaning: true } : {};
  return results.show(field.value.trim() ? { q: field.value, ...scope } : null);
}

async function searchLike(row) {
  clearTimeout(typing);
  open();
  field.value = "";
  field.focus();
  if (await results.show({ like: row })) results.move(1);
}

byId("search-open").addEventListener("click", (event) => {
  // Closing hands the focus back, and a button that has it takes Space from the page.
  if (event.detail) event.currentTarget.blur();
  open();
});
byId("search-close").addEventListener("click", () => panel.close());
byId("search-like-present").addEventListener("click", () => searchLike(presentRow()));
where.addEventListener("change", searchTyped);
field.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(searchTyped, TYPING_MS);
});
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (await searchTyped()) results.move(1);
});

document.addEventListener("click", (event) => {
  const like = event.target.closest("[data-search-like]");
  if (like && event.detail < 2) searchLike(like.dataset.searchLike);
});

panel.addEventListener("click", (event) => {
  const { searchLimit, searchMeaning } = event.target.closest("button")?.dataset ?? {};
  if (searchLimit) results.extend(searchLimit);
  else if (searchMeaning !== undefined) {
    where.value = "meaning";
    field.focus();
    searchTyped();
  } else if (event.target.closest("a") && byId("question") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    panel.close(event.target.closest(".found").dataset.row);
  }
});

panel.addEventListener("close", async () => {
  const chosen = panel.returnValue;
  panel.returnValue = "";
  const changed = await answering.settled();
  if (chosen) chooseRow(Number(chosen));
  else if (changed && byId("question")) chooseRow(new URLSearchParams(location.search).get("row"));
  else if (changed && document.querySelector("#review, #check")) location.reload(); // these follow no event
});

panel.addEventListener("keydown", (event) => {
  event.stopPropagation(); // the page behind has keys of its own
  if (isShortcut(event)) {
    event.preventDefault();
    field.select();
  }
  if (event.ctrlKey || event.altKey || event.metaKey || event.isComposing) return;
  const effect = effectOf(event);
  if (!effect) return;
  event.preventDefault();
  if (!event.repeat || event.key.startsWith("Arrow")) effect();
});

function effectOf(event) {
  const { key, target } = event;
  const found = target.closest(".found");
  if (key === "Escape") return found && target.matches("input") ? () => found.focus() : () => panel.close();
  if (target === field) return key === "ArrowDown" && (() => results.move(1));
  if (target.matches("input, select")) return null;
  if (key === "ArrowDown") return () => results.move(1);
  if (key === "ArrowUp") return () => results.move(-1) || field.focus();
  if (key === "/") return () => field.select();
  if (key.toLowerCase() === "u") return () => answering.undo();
  if (!found) return null;
  if (key === "Delete") return () => answering.toggleAside(found);
  if (digitOf(event)) return () => answering.byKey(found, digitOf(event));
  if (key.toLowerCase() === "m") return () => searchLike(found.dataset.row);
  return key === "Enter" && target === found && (() => found.querySelector("input").focus());
}

function isShortcut(event) {
  return (event.ctrlKey || event.metaKey) && !event.altKey && !event.shiftKey && (event.key === "k" || event.code === "KeyK");
}

addEventListener("keydown", (event) => {
  if (!isShortcut(event)) return;
  event.preventDefault();
  open();
});
