// Keyboard shortcuts. A control names its own key in aria-keyshortcuts, so a new one needs no code here.

const FIELDS = "input, textarea, select, [contenteditable], dialog";

/** `press(control, event)` is called for a shortcut, and `type()` for a letter that is none. */
export function listenForKeys({ press, type }) {
  document.addEventListener("keydown", (event) => {
    // A held Enter would otherwise click the focused button again for every new question.
    if (event.repeat && event.key === "Enter" && event.target.closest("button, input")) event.preventDefault();
    if (event.ctrlKey || event.altKey || event.metaKey || event.isComposing) return;
    if (event.target.closest(FIELDS)) return;
    const control = document.querySelector(`[aria-keyshortcuts~="${CSS.escape(event.key)}"]`);
    if (control) {
      event.preventDefault();
      if (!event.repeat) press(control, event);
    } else if (/^\p{L}$/u.test(event.key)) {
      type();
    }
  });
}
