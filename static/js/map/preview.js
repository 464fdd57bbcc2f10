// The card that shows the row under the pointer.

import { request } from "../http.js";

const DELAY_MS = 70;
const GAP = 14;

export function previewCard(card, url) {
  let timer;

  function hide() {
    clearTimeout(timer);
    timer = null;
    card.hidden = true;
  }

  function show(row, caption, [left, top]) {
    hide();
    const own = setTimeout(async () => {
      const html = await request("GET", url.replace("ROW", row)).catch(() => "");
      if (timer !== own) return;
      card.innerHTML = html; // the server's own markup
      card.append(Object.assign(document.createElement("p"), { textContent: caption, dir: "auto" }));
      card.hidden = false;
      const stage = card.parentElement.getBoundingClientRect();
      card.style.left = `${beside(stage.left + left, card.offsetWidth, innerWidth)}px`;
      card.style.top = `${beside(stage.top + top, card.offsetHeight, innerHeight)}px`;
    }, DELAY_MS);
    timer = own;
  }

  return { show, hide };
}

const beside = (point, size, room) => (point + 2 * GAP + size < room ? point + GAP : Math.max(0, point - GAP - size));
