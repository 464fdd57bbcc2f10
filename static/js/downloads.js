// Links that download a file. A download has no way to ask a question or to show a refusal, so each is tried first.

import { ask } from "./dialogs.js";
import { byId, element } from "./elements.js";
import { fetchAccepted, request } from "./http.js";
import { clearNotice, showNotice } from "./notice.js";

const TIMEOUT_MS = 300_000; // a large table's every cell is checked against Excel's limits

const menu = byId("export-menu"); // only the pages of a session have it
let busy = false;
let lastRefusal = null;

/** Resolves to the server's dry run of an export, which may have a `warning` and `ends_blindness`. */
function previewExport(href) {
  const dryRun = new URL(href);
  dryRun.searchParams.set("dry_run", "true");
  return request("GET", dryRun, undefined, TIMEOUT_MS);
}

/** Reports and archives have no dry run. The request is dropped after its status line, since an archive may be huge. */
async function previewFile(href) {
  const response = await fetchAccepted(href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  await response.body.cancel();
  return {};
}

async function download({ href, pathname }) {
  const preview = await (pathname === menu?.dataset.url ? previewExport(href) : previewFile(href));
  if (preview.ends_blindness && (await ask(document.querySelector("dialog#export-in-audit"))) !== "yes") return;
  if (lastRefusal && byId("notice").textContent.includes(lastRefusal)) clearNotice();
  if (preview.warning) showNotice(preview.warning, "warning");
  element("a", { href, download: "" }).click();
}

async function follow(event) {
  const link = event.target.closest("a[download]");
  if (!link || event.button > 1) return;
  event.preventDefault();
  if (busy) return;
  busy = true;
  menu?.hidePopover();
  try {
    await download(link);
  } catch (error) {
    lastRefusal = error.message;
    showNotice(lastRefusal);
  } finally {
    busy = false;
  }
}

for (const type of ["click", "auxclick"]) document.addEventListener(type, follow);
