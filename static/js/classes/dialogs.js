// The dialogues that edit and merge a class. `item` is the class's element in the list.

import { resolveName } from "../answering/names.js";
import { byId } from "../elements.js";
import { request } from "../http.js";

const KEYS = "1234567890";
const editor = document.querySelector("dialog#editor");
const merger = document.querySelector("dialog#merger");
const mergeInstead = byId("merge-instead");

export const classItems = () => [...document.querySelectorAll(".class-list > li")];
const othersThan = (item) => classItems().filter((other) => other !== item);

/** Opens `dialog`. `send` runs on each submit until it succeeds, and a failure shows in the dialogue. */
function open(dialog, send) {
  const [form, problem] = [dialog.querySelector("form"), dialog.querySelector("[role=alert]")];
  problem.hidden = true;
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await send(form.elements);
      dialog.close();
    } catch (error) {
      problem.hidden = false;
      problem.textContent = error.message;
    }
  };
  dialog.showModal();
}

function keyOptions(item) {
  const own = Number(item.dataset.position);
  const holders = new Map(othersThan(item).map(({ dataset }) => [Number(dataset.position), dataset.name]));
  const keyless = own >= KEYS.length ? own : Math.max(KEYS.length - 1, ...holders.keys()) + 1;
  const wording = (key, position) => (holders.has(position) ? `${key} (swaps with ${holders.get(position)})` : key);
  const names = new Set(holders.values());
  const option = (key, position) => Object.assign(new Option(wording(key, position), position), { disabled: names.has(key) && position !== own });
  return [...[...KEYS].map(option), new Option("No key", String(keyless))];
}

export function edit(item, onDone) {
  const fields = editor.querySelector("form").elements;
  const names = ["name", "description", "colour", "position"];
  fields.position.replaceChildren(...keyOptions(item));
  for (const name of names) fields[name].value = item.dataset[name];
  const before = Object.fromEntries(names.map((name) => [name, fields[name].value]));
  mergeInstead.hidden = true;
  open(editor, async () => {
    // Only what was changed is sent, so that someone else's edit of another field stays.
    const changed = names.filter((name) => fields[name].value !== before[name]);
    const body = Object.fromEntries(changed.map((name) => [name, fields[name].value]));
    if (body.position) body.position = Number(body.position);
    const others = othersThan(item).map(({ dataset: { id, name } }) => ({ id, name }));
    const intended = body.name ? await resolveName(others, body.name) : {};
    if (!intended) throw new Error("Nothing was saved.");
    const holder = intended.id && intended;
    if (holder) body.name = holder.name; // the server refuses this name, and advises a merge
    mergeInstead.hidden = !holder;
    mergeInstead.onclick = () => {
      editor.close();
      merge(item, onDone, holder.id);
    };
    const saved = await request("PATCH", item.dataset.url, body);
    onDone(`Saved “${saved.name}”.`, saved.id);
  });
}

export function merge(item, onDone, suggested = "") {
  const select = merger.querySelector("select");
  merger.querySelector("h2").textContent = `Merge “${item.dataset.name}”?`;
  const options = othersThan(item).map(({ dataset }) => new Option(dataset.name, dataset.id));
  select.replaceChildren(new Option("Choose a class", ""), ...options);
  select.value = suggested;
  open(merger, async () => {
    const kept = await request("PUT", item.dataset.mergeUrl, { into: Number(select.value) });
    onDone(`Merged “${item.dataset.name}” into “${kept.name}”.`, kept.id);
  });
}

for (const button of document.querySelectorAll("[data-close]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
for (const button of editor.querySelectorAll(".class-palette button")) {
  button.addEventListener("click", () => (button.form.elements.colour.value = button.value));
}
