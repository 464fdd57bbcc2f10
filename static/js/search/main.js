// The search panel: opening it, asking, and its keys.

import { listenForKeys } from "../answering/keys.js";
import { allSent } from "../answering/outbox.js";
import { classWithKey, onSchemeChange } from "../answering/session.js";
import { byId } from "../elements.js";
import { announce } from "../events.js";
import { Answering } from "./answering.js";
import { Results } from "./results.js";

const TYPING_MS = 250;

const panel = document.querySelector("dialog#search");
const form = document.querySelector("form#search-form");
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
  // Closing the panel would give the focus back to this button, and Space would then press it.
  if (event.detail) byId("search-open").blur();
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
  const changed = answering.finish();
  await allSent();
  if (chosen) announce("row-chosen", { row: Number(chosen) });
  else if (changed) announce("answered-elsewhere");
});

field.addEventListener("keydown", (event) => {
  if (event.isComposing) return;
  if (event.key === "Escape") panel.close(); // the browser would only empty the field
  else if (event.key === "ArrowDown") results.move(1);
  else return;
  event.preventDefault();
});

const KEYS = {
  "Control+K": () => field.select(),
  ArrowDown: () => results.move(1),
  ArrowUp: () => results.move(-1) || field.focus(),
};
const KEYS_OF_A_ROW = {
  Enter: () => answering.field.focus(),
  "Shift+Enter": () => searchLike(results.current.dataset.row),
  Delete() {
    answering.toggleAside();
    results.move(1);
  },
};

function effectOf(key) {
  if (KEYS[key] || !results.current) return KEYS[key];
  const known = classWithKey(key);
  if (!known) return KEYS_OF_A_ROW[key];
  return () => {
    answering.answer(known);
    results.move(1);
  };
}

listenForKeys(panel, { effect: effectOf, field: () => results.current && answering.field });
onSchemeChange(() => panel.open && results.refresh());
