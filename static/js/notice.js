// The one message at the top of a page.

const notice = document.getElementById("notice");
const text = notice.querySelector("span");

/** `tone` is "error" or "warning". */
export function showNotice(message, tone = "error") {
  notice.className = `notice ${tone}`;
  notice.hidden = false;
  if (text.textContent !== message) text.textContent = message;
}

/** Shows an error without hiding one that is still there to be read. */
export function addNotice(message) {
  showNotice(notice.hidden ? message : `${text.textContent}\n${message}`);
}

export function clearNotice() {
  notice.hidden = true;
}

notice.querySelector("button").addEventListener("click", clearNotice);
