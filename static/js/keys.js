// Keyboard shortcuts. A control names its own key in aria-keyshortcuts, so a new one needs no code here.

const FIELDS = "input:not([type=range], [type=checkbox], [type=radio]), textarea, select, [contenteditable]";

/** Whether the focused element has its own use for the key. */
function isTaken(key, focused) {
  if (focused.closest(FIELDS) || document.querySelector("dialog[open], .menu:popover-open")) return true;
  if (key === "Space") return focused.matches("button, summary, input") || scrolls(focused);
  if (key === "ArrowDown" && scrolls(focused)) return true;
  return key.startsWith("Arrow") && focused.matches("input");
}

function scrolls(element) {
  return element.scrollHeight > element.clientHeight && getComputedStyle(element).overflowY === "auto";
}

/** The digit of a key, or null. On a French or Persian keyboard the top row types other characters. */
export function digitOf({ key, code, shiftKey }) {
  if (/^\d$/.test(key)) return key;
  return shiftKey ? null : (/^Digit(\d)$/.exec(code)?.[1] ?? null);
}

/** `press(control, event)` is called for a shortcut, and `type()` for a letter that is none. */
export function listenForKeys({ press, type }) {
  // On the window, so that a plot which handles a key itself comes first.
  addEventListener("keydown", (event) => {
    // A held Enter would otherwise click the focused button again for every new question.
    if (event.repeat && event.key === "Enter" && event.target.closest("button, input")) event.preventDefault();
    if (event.ctrlKey || event.altKey || event.metaKey || event.isComposing || event.defaultPrevented) return;
    const key = event.key === " " ? "Space" : (digitOf(event) ?? event.key);
    if (!key || isTaken(key, event.target)) return;
    const control = document.querySelector(`[aria-keyshortcuts~="${CSS.escape(key)}"]`);
    if (control?.checkVisibility()) {
      event.preventDefault();
      if (!event.repeat) press(control, event);
    } else if (/^\p{L}$/u.test(key)) {
      type();
    }
  });
}
