// The results page: starting an audit.

import { request } from "./http.js";
import { showError } from "./notice.js";

document.querySelector("form#start-audit")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { dataset, elements } = event.target;
  const button = event.target.querySelector("button");
  button.disabled = true;
  try {
    const [size, per_class] = [elements.size.valueAsNumber, elements.per_class.valueAsNumber];
    await request("POST", dataset.url, { size, per_class, imported: true });
    location.assign(dataset.next);
  } catch (error) {
    showError(error);
  } finally {
    button.disabled = false;
  }
});
