// The keyboard on every page of a session. Digits answer, letters type a class's name, and each control declares its
// shortcut in aria-keyshortcuts. Keys go to the open dialogue if there is one, and otherwise to the page.

import { classes } from "./session.js";

const FIELDS = "input:not([type=range], [type=checkbox], [type=radio]), textarea, select, [contenteditable]";
const HOLD_MS = 600;

const scopes = new WeakMap();
let held = null; // a shortcut that waits for HOLD_MS, because its key may be the start of a class's name

/**
 * Sets the keys of a dialogue or the body.
 * @param {HTMLElement} root
 * @param {object} scope
 * @param {() => HTMLInputElement} [scope.field] Gives the field that typing goes to.
 * @param {(key: string) => (() => unknown) | undefined} [scope.effect] Gives what to do for a key that no control has.
 * @param {(control: HTMLElement, event: KeyboardEvent) => unknown} [scope.press] Stands in for a click on a control.
 */
export function listenForKeys(root, scope) {
  scopes.set(root, scope);
}

/** The key's name as aria-keyshortcuts writes it, with ⌘ as Control. On a French or Persian keyboard the top row counts as digits. */
function nameOf(event) {
  const { key, code, shiftKey } = event;
  const place = /^(?:Key|Digit)(.)$/.exec(code)?.[1];
  const modifiers = event.getModifierState("AltGraph") ? [] : [(event.ctrlKey || event.metaKey) && "Control", event.altKey && "Alt"].filter(Boolean);
  if (modifiers.length) return [...modifiers, ...(shiftKey ? ["Shift"] : []), /^[a-z]$/i.test(key) ? key.toUpperCase() : (place ?? key)].join("+");
  if (key === " ") return "Space";
  if (!isCharacter(key)) return shiftKey ? `Shift+${key}` : key;
  return /\d/.test(place) && !/\d/.test(key) && !shiftKey ? place : key.toUpperCase();
}

const isCharacter = (key) => [...key].length === 1;
const isLetter = (key) => /^\p{L}$/u.test(key);

/** Whether the focused element has its own use for the key. */
function isTaken(key, focused) {
  if (key === "Control+K") return false;
  if (focused.closest(FIELDS) || document.querySelector(".menu:popover-open")) return true;
  if (key.endsWith("Enter")) return focused.matches("a, button, summary, form *");
  if (key === "Space") return focused.matches("button, summary, input") || scrolls(focused);
  if (key === "ArrowDown" && scrolls(focused)) return true;
  return key.startsWith("Arrow") && focused.matches("form input, input:not([type=checkbox])");
}

function scrolls(element) {
  return element.scrollHeight > element.clientHeight && getComputedStyle(element).overflowY === "auto";
}

function shortcutFor(key, event, root, scope) {
  const effect = scope.effect?.(key);
  if (effect) return () => (!event.repeat || key.includes("Arrow")) && effect();
  const control = [...root.querySelectorAll(`[aria-keyshortcuts~="${CSS.escape(key)}"]`)].find((each) => each.checkVisibility());
  if (!control) return null;
  return () => event.repeat || (scope.press ? scope.press(control, event) : control.click());
}

function beginsName(character) {
  return classes().some(({ name }) => name.length > 1 && name.toLowerCase().startsWith(character.toLowerCase()));
}

/** Runs the held shortcut, unless its key has gone into the field. */
function release() {
  const { run, timer } = held ?? {};
  held = null;
  clearTimeout(timer);
  run?.();
}

/** Whether the key that follows a held one shows that a name is being typed. */
function continuesName(key, { key: typed }) {
  if (key === "Enter") return !classes().some(({ name }) => name === held.typed);
  return isLetter(held.key) ? isLetter(key) : isCharacter(typed) && !key.includes("Control+");
}

/** Focuses the scope's field, so that the key being pressed lands in it. Returns whether there is one. */
function startTyping(scope, text = "") {
  const field = scope.field?.();
  if (!field || field.disabled) return false;
  field.focus();
  if (text) {
    field.value += text;
    field.dispatchEvent(new Event("input"));
  }
  return true;
}

// On the window, so that a plot which handles a key itself comes first.
addEventListener("keydown", (event) => {
  // A held Enter would otherwise click the focused button again for every new question.
  if (event.repeat && event.key === "Enter" && event.target.closest("button, input")) event.preventDefault();
  if (!event.key || event.isComposing || event.defaultPrevented || ["Shift", "CapsLock", "AltGraph"].includes(event.key)) return;
  const key = nameOf(event);
  if (held && event.repeat) return event.preventDefault();
  if (held && continuesName(key, event)) {
    held.run = null;
    startTyping(held.scope, held.typed);
    if (key === "Enter") event.preventDefault();
    return release();
  }
  release();
  if (isTaken(key, event.target)) return;
  const root = event.target.closest("dialog[open]") ?? document.querySelector("dialog[open]") ?? document.body;
  const scope = scopes.get(root) ?? {};
  const run = isLetter(key) && beginsName(event.key) ? null : shortcutFor(key, event, root, scope);
  if (!run) {
    if (key === "/" && startTyping(scope)) event.preventDefault();
    else if (key !== "Space" && isCharacter(event.key) && !/^(Control|Alt)\+/.test(key)) startTyping(scope);
    return;
  }
  event.preventDefault();
  // The 4 of “401k” must not answer with the fourth class.
  if (scope.field && (isLetter(key) || (isCharacter(key) && beginsName(event.key)))) {
    held = { key, typed: event.key, scope, run, timer: setTimeout(release, HOLD_MS) };
  } else {
    run();
  }
});
addEventListener("pointerdown", release, true);
