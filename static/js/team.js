// The team page: settling and reopening conflicts, and keeping up with the others.

import { persist, request } from "./http.js";
import { clearNotice, showNotice } from "./notice.js";
import { redraw } from "./review_redraw.js";
import { showLocalTimes } from "./times.js";
import { watchSession } from "./watch.js";

const byId = (id) => document.getElementById(id);
const team = byId("team");
let busy = false;

async function refresh() {
  const focused = document.activeElement.id;
  await redraw(team);
  showLocalTimes();
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

async function change(item, method, body) {
  if (busy) return;
  const place = [...byId("conflicts").children].indexOf(item);
  const retrying = (error) => showNotice(`${error.message} Trying again: keep this page open.`, "warning");
  busy = true;
  try {
    await persist(() => request(method, item.dataset.url, body), retrying);
    await persist(refresh, retrying);
    clearNotice();
    byId("outcome").textContent = `${body ? "Settled" : "Reopened"} row ${item.dataset.row}.`;
    (byId("conflicts").children[place]?.querySelector("a") ?? byId("conflicts-title")).focus({ preventScroll: true });
  } catch (error) {
    showNotice(error.message);
  } finally {
    busy = false;
  }
}

team.addEventListener("click", (event) => {
  const button = event.target.closest("button[type=button]");
  // The second half of a double click may land on another row.
  if (!button || event.detail > 1) return;
  const [item, classId] = [button.closest("[data-row]"), button.dataset.class];
  if (classId) change(item, "PUT", { class_id: Number(classId) });
  else change(item, "DELETE");
});

team.addEventListener("submit", (event) => {
  event.preventDefault();
  const name = event.target.elements.label.value.trim();
  const known = [...byId("class-names").options].find((option) => option.value.normalize() === name.normalize());
  if (known) change(event.target.closest("[data-row]"), "PUT", { class_id: Number(known.dataset.class) });
  else showNotice(`There is no class “${name}”. Choose one from the list, or add it under Classes.`);
});

// Not while a class is being typed.
const typing = () => document.activeElement.matches("input") || [...team.querySelectorAll("input")].some((field) => field.value);
watchSession(() => !busy && !typing() && refresh());
showLocalTimes();
