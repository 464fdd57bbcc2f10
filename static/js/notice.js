// The one message at the top of a page.

import { retryNow } from "./http.js";

const notice = document.getElementById("notice");
const text = notice.querySelector("span");
const retry = notice.querySelector("[data-retry]");

/** `tone` is "error" or "warning". */
export function showNotice(message, tone = "error") {
  notice.className = `notice ${tone}`;
  notice.hidden = false;
  retry.hidden = true;
  if (text.textContent !== message) text.textContent = message;
}

/** Says that a request is being repeated, and offers not to wait for the next try. */
export function showOutage(message) {
  showNotice(message, "warning");
  retry.hidden = false;
}

/** Shows an error without hiding one that is still there to be read. */
export function addNotice(message) {
  showNotice(notice.hidden ? message : `${text.textContent}\n${message}`);
}

export function clearNotice() {
  notice.hidden = true;
}

retry.addEventListener("click", retryNow);
notice.querySelector("[data-dismiss]").addEventListener("click", clearNotice);
