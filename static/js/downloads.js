// Every link to an export makes a dry run first, since a download has no way to ask or to show a refusal.

import { ask } from "./dialogs.js";
import { byId, element } from "./elements.js";
import { request } from "./http.js";
import { clearNotice, showNotice } from "./notice.js";

const TIMEOUT_MS = 300_000; // a large table's every cell is checked against Excel's limits

const menu = byId("export-menu");
let busy = false;
let lastRefusal = null;

async function download(href) {
  const dryRun = new URL(href);
  dryRun.searchParams.set("dry_run", "true");
  const preview = await request("GET", dryRun, undefined, TIMEOUT_MS);
  if (preview.ends_blindness && (await ask(document.querySelector("dialog#export-in-audit"))) !== "yes") return;
  if (lastRefusal && byId("notice").textContent.includes(lastRefusal)) clearNotice();
  if (preview.warning) showNotice(preview.warning, "warning");
  element("a", { href, download: "" }).click();
}

async function follow(event) {
  const link = event.target.closest("a[href]");
  if (link?.pathname !== menu.dataset.url || event.button > 1) return;
  event.preventDefault();
  if (busy) return;
  busy = true;
  menu.hidePopover();
  try {
    await download(link.href);
  } catch (error) {
    lastRefusal = error.message;
    showNotice(lastRefusal);
  } finally {
    busy = false;
  }
}

for (const type of ["click", "auxclick"]) document.addEventListener(type, follow);
