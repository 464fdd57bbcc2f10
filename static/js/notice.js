// The one message at the top of a page.

import { byId } from "./elements.js";
import { retryInOutage, retryNow } from "./http.js";

const DONE_MS = 8000;

const notice = byId("notice");
const [text, action] = [notice.querySelector("span"), notice.querySelector("[data-action]")];
const home = notice.parentElement;
let fading;

/** @type {(message: string, tone?: "error" | "warning" | "busy passing") => void} */
export function showNotice(message, tone = "error") {
  clearTimeout(fading);
  place();
  notice.className = `notice ${tone}`;
  notice.hidden = false;
  action.hidden = true;
  action.onclick = null;
  if (text.textContent !== message) text.textContent = message;
}

export function showError(error) {
  showNotice(error.message);
}

/** Says what has just been done. This notice disappears by itself. */
export function showDone(message) {
  showNotice(message, "busy passing");
  fading = setTimeout(clearNotice, DONE_MS);
}

/** A warning with a button. */
export function showOffer(message, label, onClick) {
  showNotice(message, "warning");
  Object.assign(action, { hidden: false, onclick: onClick });
  if (action.textContent !== label) action.textContent = label;
}

/** Repeats `attempt` through an outage, and says so for as long as that lasts. */
export async function retryWithNotice(attempt, consequence = "Trying again.", onOutage) {
  let warned = false;
  const result = await retryInOutage(attempt, (outage) => {
    warned = true;
    onOutage?.();
    showOffer(`${outage.message} ${consequence}`, "Retry now", retryNow);
  });
  if (warned && action.onclick === retryNow) clearNotice();
  return result;
}

/** Shows an error without hiding one that is still there to be read. */
export function addNotice(message) {
  showNotice(notice.hidden ? message : `${text.textContent}\n${message}`);
}

export function clearNotice() {
  notice.hidden = true;
}

/** Moves the notice into the open dialogue, or back. Behind a dialogue it could be neither read nor pressed. */
function place() {
  const dialog = [...document.querySelectorAll("dialog:modal")].at(-1);
  if (dialog && notice.parentElement !== dialog) {
    dialog.append(notice);
    dialog.addEventListener("close", place, { once: true });
  } else if (!dialog && notice.parentElement !== home) {
    home.append(notice);
  }
}

notice.querySelector("[data-dismiss]").addEventListener("click", clearNotice);
