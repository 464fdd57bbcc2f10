// The menu that picks which of a table's columns are shown. The browser remembers the choice for each dataset.

import { fieldOf } from "../elements.js";
import { recall, remember } from "../storage.js";

/** Puts the choice in the address and calls `onChange`, after each change and for a choice made on an earlier visit. */
export function pickColumns(onChange) {
  const menu = document.querySelector("details#columns");
  if (!menu) return;
  const key = `land.columns.${menu.dataset.dataset}`;
  const boxes = [...menu.querySelectorAll("input")];
  const picked = () => boxes.filter((box) => box.checked).map((box) => box.value);

  function apply() {
    const query = new URLSearchParams(location.search);
    query.delete("columns");
    for (const column of picked()) query.append("columns", column);
    history.replaceState(null, "", `?${query}`);
    onChange();
  }

  menu.addEventListener("change", (event) => {
    if (!picked().length) return (fieldOf(event).checked = true);
    remember(key, picked());
    apply();
  });
  addEventListener("click", ({ target }) => menu.contains(target) || (menu.open = false));
  menu.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    menu.open = false;
    menu.querySelector("summary").focus();
  });
  const inAddress = new URLSearchParams(location.search).getAll("columns");
  const usual = inAddress.length ? inAddress : recall(key);
  if (!usual) return;
  for (const box of boxes) box.checked = usual.includes(box.value);
  if (!inAddress.length) apply();
}
