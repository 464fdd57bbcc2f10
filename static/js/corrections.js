// Importing labels from a file: a preview, then one step that can be undone.

import { byId, element } from "./elements.js";
import { counted } from "./format.js";
import { Outage, failure, request } from "./http.js";

const dialog = document.querySelector("dialog#import");
const part = (name) => byId(`import-${name}`);
const picker = document.querySelector("input#import-file");
const columns = document.querySelector("details#import-columns");
const fields = [...columns.querySelectorAll("input")];
let file = null;
let latest = 0; // counts the previews, so that a slow one cannot replace a later one
let actionId = null;
let changed = false;

function table(title, total, heads, rows) {
  if (!rows.length) return "";
  const caption = total > rows.length ? `${title} (the first ${rows.length})` : title;
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, element("bdi", {}, cell))));
  const body = element("tbody", {}, ...rows.map((cells) => line("td", cells)));
  const whole = element("table", {}, element("caption", {}, caption), element("thead", {}, line("th", heads)), body);
  return element("div", { className: "import-rows", tabIndex: 0, role: "group", ariaLabel: title }, whole);
}

function show(status, ...contents) {
  part("status").textContent = status;
  part("report").replaceChildren(...contents);
  part("apply").hidden = part("undo").hidden = true;
}

function showReport(status, report) {
  const added = report.new_classes.map((name) => `“${name}”`).join(", ");
  const warnings = [...(added ? [`New classes: ${added}.`] : []), ...report.warnings];
  const before = (change) => (change.before === null ? "–" : `${change.before}${change.was_answered ? "" : " (a guess)"}`);
  show(
    report.unmatched ? `${status} ${counted(report.unmatched, "row")} of the file could not be used.` : status,
    element("p", { className: "muted" }, `${counted(report.rows, "row")} read, with IDs from “${report.id_column}” and labels from “${report.label_column}”.`),
    ...warnings.map((text) => element("p", { className: "message warning" }, text)),
    table("Changes", report.changed, ["Row", "ID", "From", "To"], report.changes.map((c) => [c.row, c.id, before(c), c.after])),
    table("Left out", report.unmatched, ["Data row", "ID", "Why"], report.unmatched_rows.map((r) => [r.line, r.id, r.reason])),
  );
}

function showProblem(error) {
  show("", element("p", { className: "message error", role: "alert" }, error.message));
}

async function send(dryRun) {
  const query = new URLSearchParams([["dry_run", dryRun], ...fields.filter((f) => f.value).map((f) => [f.name, f.value])]);
  const body = new FormData();
  body.append("file", file);
  const response = await fetch(`${dialog.dataset.url}?${query}`, { method: "POST", body }).catch(() => {
    throw new Outage("The server cannot be reached, or the file has changed. Choose the file again.");
  });
  if (!response.ok) throw failure(response.status, await response.text());
  return response.json();
}

async function preview() {
  const turn = ++latest;
  show("Reading the file…");
  const report = await send(true).catch((error) => error);
  if (turn !== latest) return;
  columns.hidden = false;
  if (report instanceof Error) {
    columns.open = /column/.test(report.message);
    return showProblem(report);
  }
  showReport(report.changed ? `${counted(report.changed, "label")} will change.` : "Nothing would change.", report);
  part("names").replaceChildren(...report.columns.map((name) => new Option(name)));
  for (const field of fields) field.placeholder = report[field.name];
  part("apply").textContent = `Apply ${counted(report.changed, "change")}`;
  part("apply").hidden = !report.changed;
}

function choose(chosen) {
  file = chosen;
  for (const field of fields) field.value = field.placeholder = "";
  preview();
}

async function apply() {
  show("Saving…");
  columns.hidden = changed = true;
  part("close").focus();
  const report = await send(false);
  showReport(`${counted(report.changed, "label")} changed.`, report);
  actionId = report.action_id;
  part("undo").hidden = actionId === null;
}

async function undo() {
  const { rows } = await request("POST", dialog.dataset.undoUrl, { action_id: actionId });
  show(rows.length ? "The import was undone." : "You have changed something since. Undo that first.");
  part("close").focus();
}

/** While the dialogue is open a drop is meant for it, and not for the page behind, which may add it as rows. */
function takeDrop(event) {
  if (!dialog.open || !event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  event.stopPropagation();
  if (event.type !== "drop") return;
  const { files } = event.dataTransfer;
  if (files.length !== 1) return showProblem(new Error("Drop one file at a time."));
  picker.files = files;
  choose(files[0]);
}

part("open").addEventListener("click", () => dialog.showModal());
part("close").addEventListener("click", () => dialog.close());
// Emptied first, so that the same file can be chosen again after it was mended.
picker.addEventListener("click", () => (picker.value = ""));
picker.addEventListener("change", () => picker.files.length && choose(picker.files[0]));
addEventListener("dragover", takeDrop, true);
addEventListener("drop", takeDrop, true);
for (const field of fields) field.addEventListener("change", preview);
part("apply").addEventListener("click", () => apply().catch(showProblem));
part("undo").addEventListener("click", () => undo().catch(showProblem));
dialog.addEventListener("close", () => changed && location.reload());
