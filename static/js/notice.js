// The one message at the top of a page.

import { retryInOutage, retryNow } from "./http.js";

const DONE_MS = 8000;

const notice = document.getElementById("notice");
const [text, action] = [notice.querySelector("span"), notice.querySelector("[data-action]")];
const home = notice.previousElementSibling;
let fading;

/** `tone` is "error" or "warning". */
export function showNotice(message, tone = "error") {
  clearTimeout(fading);
  place();
  notice.className = `notice ${tone}`;
  notice.hidden = false;
  action.hidden = true;
  action.onclick = null;
  if (text.textContent !== message) text.textContent = message;
}

/** Says what has just been done, and goes by itself. */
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

/** Says that a request is being repeated, and offers not to wait for the next try. */
export function showOutage(message) {
  showOffer(message, "Retry now", retryNow);
}

/** Repeats `attempt` through an outage, and says so for as long as that lasts. */
export async function retryWithNotice(attempt, consequence = "Trying again.", onOutage) {
  let warned = false;
  const result = await retryInOutage(attempt, (outage) => {
    warned = true;
    onOutage?.();
    showOutage(`${outage.message} ${consequence}`);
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

/** Outside an open dialogue, the notice could be neither read nor pressed. */
function place() {
  const dialog = [...document.querySelectorAll("dialog:modal")].at(-1);
  if (dialog && notice.parentElement !== dialog) {
    dialog.append(notice);
    dialog.addEventListener("close", place, { once: true });
  } else if (!dialog && home.nextElementSibling !== notice) {
    home.after(notice);
  }
}

notice.querySelector("[data-dismiss]").addEventListener("click", clearNotice);
