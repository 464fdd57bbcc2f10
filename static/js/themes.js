// The page of themes. Names, merges and drops are a draft in this tab until the themes become classes.

import "./downloads.js";
import { byId, element, fieldOf } from "./elements.js";
import { counted, percentage } from "./format.js";
import { beforeSending } from "./forms.js";
import { coalesced, request } from "./http.js";
import { startMap } from "./map/main.js";
import { showError } from "./notice.js";
import { recall, remember } from "./storage.js";

const MOST_SENT = 8; // examples, and keywords
const NAMING_MS = 600_000; // the server itself gives up on a slow model sooner

/** @type {{name: string, into: number, dropped: boolean}[]} `into` is the theme that it is merged into, or itself. */
let draft = [];
let cards = [];
let refreshMap;
let naming = false;

const draftKey = () => `land.themes.${location.pathname}.${byId("adopt").dataset.key}`;
const nameField = (at) => cards[at].querySelector("input[type=text]");
const tickOf = (at) => cards[at].querySelector("input[type=checkbox]");
const positions = () => [...draft.keys()];
const partsOf = (head) => positions().filter((at) => draft[at].into === head);
const isKept = (at) => !draft[draft[at].into].dropped;
const heads = () => positions().filter((at) => draft[at].into === at && isKept(at));
const sizeOf = (themes) => themes.reduce((sum, at) => sum + Number(cards[at].dataset.size), 0);
const ticked = () => heads().filter((at) => tickOf(at).checked);

function show() {
  const total = sizeOf(positions());
  for (const [at, { name, into, dropped }] of draft.entries()) {
    const [card, parts] = [cards[at], partsOf(at)];
    card.hidden = into !== at;
    card.classList.toggle("dropped", dropped);
    if (nameField(at).value !== name) nameField(at).value = name;
    nameField(at).disabled = tickOf(at).disabled = dropped || card.hidden;
    card.querySelector("[data-drop]").textContent = dropped ? "Keep" : "Drop";
    card.querySelector(".theme-size").textContent = `${counted(sizeOf(parts), "row")} · ${percentage(sizeOf(parts) / total)}`;
    card.querySelector(".theme-parts").replaceChildren(...parts.filter((part) => part !== at).map(partItem));
  }
  const names = new Set(heads().map((at) => draft[at].name.trim()));
  const twins = names.size < heads().length ? " Themes of the same name become one." : "";
  const kept = sizeOf(positions().filter(isKept));
  byId("theme-summary").textContent = `${counted(names.size, "class", "classes")}, for ${percentage(kept / total)} of the rows.${twins}`;
  byId("merge").toggleAttribute("disabled", ticked().length < 2);
  remember(draftKey(), draft, "sessionStorage");
}

function partItem(part) {
  const { name } = draft[part];
  const button = element("button", { type: "button", className: "button slim", ariaLabel: `Unmerge ${name}` }, "Unmerge");
  button.dataset.unmerge = String(part);
  return element("li", {}, element("span", { className: "muted" }, "Includes “", element("bdi", {}, name), "”"), button);
}

function changed() {
  show();
  refreshMap();
}

/** The map's colours as the draft has them. */
function regrouped(colours) {
  const codeOf = [0, ...positions().map((at) => (isKept(at) ? draft[at].into + 1 : 0))];
  const groups = colours.groups.map(([name, colour], at) => [draft[at]?.name ?? name, colour]);
  return { ...colours, groups, codes: colours.codes.map((code) => codeOf[code]) };
}

function merge() {
  const [head, ...others] = ticked();
  for (const at of [head, ...others]) tickOf(at).checked = false;
  for (const part of others.flatMap(partsOf)) draft[part].into = head;
  changed();
  nameField(head).select();
}

/** What is sent about a theme. A merged one takes from its parts in turn. */
function askedAbout(head) {
  const mixed = (field) => {
    const lists = partsOf(head).map((at) => JSON.parse(cards[at].dataset[field]));
    return Array.from({ length: MOST_SENT }, (_, rank) => lists.flatMap((list) => list.slice(rank, rank + 1))).flat().slice(0, MOST_SENT);
  };
  const columns = [...document.querySelectorAll("input[data-column]:checked")].map(({ value }) => value);
  return { rows: mixed("examples"), keywords: mixed("keywords"), columns };
}

const showPrompt = coalesced(async () => {
  const [place, { promptUrl }] = [byId("prompt"), byId("naming").querySelector("form").dataset];
  try {
    place.innerHTML = await request("POST", promptUrl, askedAbout(heads()[0] ?? 0)); // the server's own markup
  } catch (error) {
    place.textContent = error.message;
  }
});

/** One theme after another, so that it can stop at any time and go on later. */
async function askForNames(form) {
  const isOpen = (at) => heads().includes(at) && draft[at].name === nameField(at).defaultValue;
  const [wanted, status] = [positions().filter(isOpen), form.querySelector("output")];
  let done = 0;
  naming = true;
  byId("stop-naming").hidden = false;
  for (const at of wanted) {
    const { checked, value: agree } = document.querySelector("input#agree");
    if (!naming || !checked) break;
    if (!isOpen(at)) continue;
    status.textContent = `Naming theme ${done + 1} of ${wanted.length}…`;
    const reply = await request("POST", form.dataset.url, { ...askedAbout(at), agree }, NAMING_MS).catch(showError);
    if (!reply?.name) break;
    if (isOpen(at)) draft[at].name = reply.name;
    done += 1;
    changed();
  }
  naming = false;
  byId("stop-naming").hidden = true;
  status.textContent = `The model has named ${counted(done, "theme")}.`;
}

function start() {
  cards = [...byId("theme-list").children];
  draft = recall(draftKey(), "sessionStorage") ?? cards.map((_, at) => ({ name: nameField(at).defaultValue, into: at, dropped: false }));
  show();
  refreshMap = startMap(document.querySelector("[data-map]"), undefined, regrouped);
  byId("merge").addEventListener("click", merge);

  const list = byId("theme-list");
  list.addEventListener("click", ({ target }) => {
    const [at, { unmerge, drop }] = [cards.indexOf(target.closest(".theme")), target.dataset];
    if (unmerge) draft[unmerge].into = Number(unmerge);
    else if (drop !== undefined) draft[at].dropped = !draft[at].dropped;
    else return;
    changed();
    if (unmerge) nameField(unmerge).focus();
  });
  list.addEventListener("input", (event) => {
    const at = cards.indexOf(fieldOf(event).closest(".theme"));
    draft[at].name = nameField(at).value;
    show();
  });
  list.addEventListener("change", () => refreshMap());
  // Enter goes on to the next name. It must not make the classes while most are still unread.
  list.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !fieldOf(event).matches("input")) return;
    event.preventDefault();
    const next = heads().find((at) => at > cards.indexOf(fieldOf(event).closest(".theme")));
    if (next !== undefined) nameField(next).select();
  });

  const form = byId("naming")?.querySelector("form");
  if (!form) return;
  byId("naming").addEventListener("toggle", showPrompt, true);
  form.addEventListener("change", showPrompt);
  byId("stop-naming").addEventListener("click", () => (naming = false));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (byId("stop-naming").hidden) askForNames(form);
  });
}

beforeSending("form#adopt", (body, form) => ({
  ...body,
  key: form.dataset.key,
  names: draft.map(({ into }, at) => (isKept(at) ? draft[into].name : null)),
}));
htmx.on("htmx:after:settle", () => byId("theme-list") && !cards[0]?.isConnected && start());
