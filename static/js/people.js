// The account and people pages: each control names its request, and the page is loaded again after it.

import { confirmed, untilClosed } from "./dialogs.js";
import { fieldOf } from "./elements.js";
import { request } from "./http.js";
import { showError } from "./notice.js";

async function send(control, body) {
  const { method, url, question, loss } = control.dataset;
  if (question && !(await confirmed(question, loss))) return;
  try {
    const reply = await request(method, url, body);
    const secret = reply.token ?? (reply.path && new URL(reply.path, location.href).href);
    if (secret) await reveal(secret);
    location.reload();
  } catch (error) {
    showError(error);
  }
}

function reveal(secret) {
  const dialog = document.querySelector("dialog#secret");
  dialog.querySelector("input").value = secret;
  dialog.showModal();
  dialog.querySelector("input").select();
  return untilClosed(dialog);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-url]");
  if (button) send(button, button.dataset.body && JSON.parse(button.dataset.body));
});

document.addEventListener("submit", (event) => {
  if (!event.target.dataset.url) return;
  event.preventDefault();
  send(event.target, Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value)));
});

document.addEventListener("change", async (event) => {
  const box = fieldOf(event);
  if (!box.matches("[type=checkbox][data-url]")) return;
  try {
    await request(box.checked ? "PUT" : "DELETE", box.dataset.url);
  } catch (error) {
    box.checked = !box.checked;
    showError(error);
  }
});
