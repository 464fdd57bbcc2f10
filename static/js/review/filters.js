// The filter and the choice of columns. A change applies at once, and is kept in the address.

import { classWithId, classes, onSchemeChange } from "../answering/session.js";
import { byId, fieldOf } from "../elements.js";
import { recall, remember } from "../storage.js";

const TYPING_MS = 400;

/** Puts the form's choices in the address, and then calls `onChange`. */
export function applyFilters(onChange) {
  const form = document.querySelector("form#filters");
  if (!form) return;
  const columns = document.querySelector("details#columns");
  const columnsKey = `land.columns.${columns?.dataset.dataset}`;
  let timer;

  function apply() {
    clearTimeout(timer);
    if (!form.checkValidity()) return;
    const query = new URLSearchParams(location.search);
    for (const { name } of form.elements) if (name && name !== "columns") query.delete(name);
    for (const [name, value] of new FormData(form)) if (value && name !== "columns") query.append(name, String(value));
    go(query, "page");
  }

  function showColumns(picked, ...dropped) {
    const query = new URLSearchParams(location.search);
    query.delete("columns");
    for (const column of picked) query.append("columns", column);
    go(query, ...dropped);
  }

  function go(query, dropped) {
    const before = new URLSearchParams(location.search);
    for (const each of [query, before]) each.sort();
    if (String(query) === String(before)) return;
    query.delete(dropped);
    history.replaceState(null, "", `?${query}`);
    showLinks();
    onChange();
  }

  form.addEventListener("change", (event) => {
    const field = fieldOf(event);
    if (field.name !== "columns") return apply();
    const picked = new FormData(form).getAll("columns");
    if (!picked.length) return (field.checked = true);
    remember(columnsKey, picked);
    showColumns(picked);
  });
  form.addEventListener("input", (event) => {
    clearTimeout(timer);
    if (fieldOf(event).type === "number") timer = setTimeout(apply, TYPING_MS);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    apply();
  });
  onSchemeChange(() => {
    const select = form.elements.class_id;
    if (!select) return;
    const chosen = classWithId(select.value);
    select.replaceChildren(select.options[0], ...classes().map(({ id, name }) => new Option(name, String(id))));
    select.value = String(chosen?.id ?? "");
    apply();
  });
  showLinks();
  if (!columns) return;

  addEventListener("click", ({ target }) => columns.contains(target) || (columns.open = false));
  columns.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    columns.open = false;
    columns.querySelector("summary").focus();
  });
  const usual = recall(columnsKey);
  if (usual && !new URLSearchParams(location.search).has("columns")) {
    for (const box of columns.querySelectorAll("input")) box.checked = usual.includes(box.value);
    showColumns(new FormData(form).getAll("columns"));
  }
}

/** The list and the grid share their filter. */
function showLinks() {
  const query = new URLSearchParams(location.search);
  for (const name of ["tab", "page", "sort", "descending", "columns"]) query.delete(name);
  byId("clear")?.toggleAttribute("hidden", !String(query));
  for (const link of document.querySelectorAll("a[data-filtered]")) link.search = `tab=${link.dataset.filtered}&${query}`;
}
