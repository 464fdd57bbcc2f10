// Opening a dialogue and waiting for the user's reply.

/**
 * Resolves to the value of the button that closed `dialog`.
 * @type {(dialog: HTMLDialogElement) => Promise<string>}
 */
export function untilClosed(dialog) {
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

/**
 * Opens `dialog`, and resolves to the value of the button that closed it. Escape gives "".
 * @param {HTMLDialogElement} dialog
 */
export function ask(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return untilClosed(dialog);
}

/** Asks before a step that cannot be undone, in the `confirmation` macro of parts.html. `loss` says what it costs. */
export async function confirmed(question, loss) {
  const dialog = document.querySelector("dialog#confirm");
  dialog.querySelector("h2").textContent = question;
  dialog.querySelector("p").textContent = loss;
  return (await ask(dialog)) === "yes";
}
