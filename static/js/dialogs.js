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

/** Asks before a step that cannot be undone. `loss` says what it costs, and `yes` is the button that takes it. */
export async function confirmed(question, loss, yes = "Delete") {
  const dialog = document.querySelector("dialog#confirm");
  const [refuse, agree] = dialog.querySelectorAll("button");
  dialog.querySelector("h2").textContent = question;
  dialog.querySelector("p").textContent = loss;
  refuse.textContent = yes === "Delete" ? "Keep" : "Cancel";
  Object.assign(agree, { textContent: yes, className: `button ${yes === "Delete" ? "danger" : "primary"}` });
  return (await ask(dialog)) === "yes";
}
