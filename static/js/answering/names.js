// Matching a typed name with the classes, and asking when it is nearly the same as one of them.

import { ask } from "../dialogs.js";
import { element } from "../elements.js";

const NEAR_ENOUGH = 0.45;
const MOST_NEAR = 5;

/** The name as the server would keep it. */
export function tidy(text) {
  return text.replace(/^[\s\u200b]+|[\s\u200b]+$/g, "").normalize("NFC");
}

/** Without case or accents, and with spaces for the marks that join words. */
function plain(text) {
  return tidy(text).normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase().replace(/[\s_-]+/g, " ");
}

const fold = (text) => plain(text).trim();

/** Equal for near twins: names that differ only in case, accents, what joins their words, a plural s or a full stop. */
export function twinKey(name) {
  const bare = tidy(name).normalize("NFKD").replace(/[\u0300-\u036f\xad\u200b]/g, "").toLowerCase();
  return bare.replace(/(?<=\p{L})[\s_-]+(?=[\p{L}\d])|\.$/gu, "").replace(/(?<=\p{L}{3})s$/u, "");
}

/** The class of that very name, or the one that took it over in a merge. */
export function named(classes, text) {
  const name = tidy(text);
  const bears = (known) => tidy(known.name) === name;
  return classes.find(bears) ?? classes.find((known) => known.merged?.some(bears));
}

/** Resolves to the class meant by a name: a known one, or `{ name }` for a new one. A near twin asks first, and null cancels. */
export async function resolveName(classes, text) {
  const [name, key] = [tidy(text), twinKey(text)];
  const twin = classes.find((known) => twinKey(known.name) === key);
  return named(classes, name) ?? (twin ? await chooseBetween(twin, { name }) : { name });
}

/** Resolves to the entries of a list, less the near twins that the user does not want. Null cancels. */
export async function withoutTwins(entries, classes = []) {
  const [firsts, kept] = [new Map(classes.map((known) => [twinKey(known.name), known])), []];
  for (const entry of entries) {
    const twin = firsts.get(twinKey(entry.name));
    if (!twin) firsts.set(twinKey(entry.name), entry);
    const chosen = twin && !named([...classes, ...kept], entry.name) ? await chooseBetween(twin, entry) : entry;
    if (!chosen) return null;
    if (chosen === entry) kept.push(entry);
  }
  return kept;
}

/** Resolves to `twin` or `fresh`, whichever the user picks, or to null. */
async function chooseBetween(twin, fresh) {
  const button = (value, text, more) => element("button", { value, className: "button", ...more }, element("bdi", {}, text));
  const dialog = element("dialog", { id: "twins", ariaLabel: "A class of nearly that name" }, element(
    "form",
    { method: "dialog" },
    element("h2", { className: "typed" }, `Do you mean “${twin.name}”?`),
    element("p", { className: "muted typed" }, `“${fresh.name}” would be a second class with nearly the same name.`),
    element("div", { className: "actions" }, button("fresh", "No, keep both"), button("twin", "Yes", { autofocus: true, className: "button primary" })),
  ));
  document.body.append(dialog);
  const picked = await ask(dialog);
  dialog.remove();
  return { twin, fresh }[picked] ?? null;
}

/**
 * A class as the API takes it. The ID is preferred, since it still holds if someone has renamed the class.
 * @param {ChosenClass} chosen
 */
export function choiceOf({ id, name }) {
  return id ? { class_id: id } : { label: name };
}

/** Whether the name begins with `text`. Only then does Enter pick it: "relevant" must not pick "irrelevant". */
export function begins({ name }, text) {
  return plain(text) !== "" && plain(name).startsWith(plain(text));
}

/** The classes whose names hold every word of `text`, anywhere, with the closest match first. */
export function matches(classes, text) {
  const [exact, query] = [tidy(text), fold(text)];
  const words = query.split(" ");
  const rank = ({ name }) => {
    const folded = fold(name);
    return [
      tidy(name) === exact,
      plain(name) === plain(text),
      begins({ name }, text),
      folded.startsWith(query),
      words.every((word) => ` ${folded}`.includes(` ${word}`)),
      words.every((word) => folded.includes(word)),
    ].indexOf(true);
  };
  return best(classes, rank, (place) => place >= 0);
}

/** The classes of which `text` could be a misspelling, by the pairs of letters that they share. */
export function nearMisses(classes, text) {
  const typed = pairs(text);
  const distance = ({ name }) => {
    const own = pairs(name);
    return 1 - (2 * [...own].filter((pair) => typed.has(pair)).length) / (own.size + typed.size);
  };
  return best(classes, distance, (gap) => gap <= 1 - NEAR_ENOUGH).slice(0, MOST_NEAR);
}

function pairs(text) {
  const letters = [...` ${fold(text)} `];
  return new Set(letters.slice(1).map((letter, index) => letters[index] + letter));
}

/** The items whose score `keeps` accepts, lowest score first. */
function best(items, score, keeps) {
  const scored = items.map((item) => [score(item), item]).filter(([value]) => keeps(value));
  return scored.sort(([a], [b]) => a - b).map(([, item]) => item);
}
