// The panels that take work: each is fetched once it comes into view.

import { request } from "../http.js";
import { startMap } from "../map/map.js";

const latest = new Map();
let refreshMap;

async function fill(panel, query = "") {
  const reply = request("GET", panel.dataset.lazy + query);
  latest.set(panel, reply);
  try {
    const html = await reply;
    if (latest.get(panel) !== reply) return;
    panel.innerHTML = html; // the server's own markup
  } catch (error) {
    const textContent = `${error.message} Reload the page to try again.`;
    panel.replaceChildren(Object.assign(document.createElement("p"), { className: "message error", textContent }));
  }
  const map = panel.querySelector("[data-map]");
  if (map) refreshMap = startMap(map);
}

const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting && !latest.has(target)) fill(target);
  }
});
for (const panel of document.querySelectorAll("[data-lazy]")) observer.observe(panel);

export function showClusters(url, count) {
  document.querySelector("[data-map]").dataset.coloursUrl = `${url}?k=${count}`;
  refreshMap();
  fill(document.getElementById("modes"), `?k=${count}`);
}
