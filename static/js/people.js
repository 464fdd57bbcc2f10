// The account and people pages show a new token or link once.

import "./forms.js";

htmx.on("saved", ({ detail: { token, path } }) => {
  if (!token && !path) return;
  const dialog = document.querySelector("dialog#secret");
  dialog.querySelector("input").value = token ?? new URL(path, location.href).href;
  dialog.showModal();
  dialog.querySelector("input").select();
});
