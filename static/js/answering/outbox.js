// The queue through which every answer goes to the server. Its entries are sent in order, are kept in the browser's
// storage until the server has them, and are safe to send twice. It also shows their outcome, alike on every page.

import { announce } from "../events.js";
import { grouped } from "../format.js";
import { request } from "../http.js";
import { clearNotice, retryWithNotice, showDone, showError, showNotice, showOffer } from "../notice.js";
import { keysStartingWith, recall, remember } from "../storage.js";
import { reloadScheme, session } from "./session.js";

// The key names the account, so that whoever logs in next does not send these answers as their own.
// Entries of earlier versions are still sent, so neither this key nor an entry's fields may change.
const PREFIX = `land.outbox.${document.body.dataset.account}.${session.id}.`;
const KEPT = "Your answer is kept, and will be sent as soon as possible.";
const NAMES_A_CLASS = /"label":|"labels":\[[^\]]*"/;

const unsent = new Map(); // for each entry's key, whether the browser managed to store it
let queue = Promise.resolve();
let [stalled, lastTime] = [false, 0];

export const isEmpty = () => unsent.size === 0;

/** Whether an outage is holding the queue up. */
export const isStalled = () => stalled;

/** Resolves once every entry so far has been accepted or refused. */
export const allSent = () => queue;

/**
 * Resolves to the server's reply, or to null if it refused. `path` lies under the session's address in the API.
 * `seen` maps rows to the class IDs on screen, or to null for junk: replacing any other answer is then reported.
 */
export function send(method, path, body, seen) {
  return submit({ method, url: `${session.api}/${path}`, body, seen });
}

/**
 * Undoes the annotator's latest step, provided that it is the expected one. Until the step's ID is known, it is
 * recognised by its row, or by being paint.
 * @param {{ id?: number, row?: number, painted?: boolean }} step
 */
export function undo({ id, ...meant }) {
  const entry = { method: "POST", url: `${session.api}/undo` };
  return submit(id ? { ...entry, body: { action_id: id, report: true } } : { ...entry, meant });
}

function submit(contents) {
  if (!stalled) clearNotice();
  // Each entry has its own key, so that two tabs never overwrite each other's. The keys sort by time.
  lastTime = Math.max(Date.now(), lastTime + 1);
  const [key, entry] = [`${PREFIX}${lastTime}.${Math.random()}`, { ...contents, revocations: session.revocations }];
  remember(key, entry);
  return enqueue(key, entry);
}

function enqueue(key, entry) {
  unsent.set(key, recall(key) !== null);
  return (queue = queue.then(() => deliver(key, entry)));
}

async function deliver(key, entry) {
  let reply = null;
  try {
    reply = await retryWithNotice(() => withLock(() => attempt(key, entry)), KEPT, () => (stalled = true));
    report(reply, entry);
  } catch (error) {
    showError(error);
  }
  stalled = false;
  unsent.delete(key);
  remember(key, null);
  // The classes may have changed: a new name makes one, an undo can remove one, and a refusal may mean that one is gone.
  if (!reply || reply.summary || NAMES_A_CLASS.test(JSON.stringify(entry.body ?? {}))) await reloadScheme().catch(() => {});
  return reply;
}

// Browsers offer locks only on secure pages, and may refuse them to a page in another site's frame, as in a notebook.
const hasLocks = navigator.locks?.query().then(() => true, () => false);

/** Keeps two tabs from sending the same entry when the network returns. */
async function withLock(task) {
  return (await hasLocks) ? navigator.locks.request(PREFIX, task) : task();
}

async function attempt(key, entry) {
  if (unsent.get(key) && recall(key) === null) return {}; // another tab has sent it
  entry.body ??= recall(key)?.body;
  if (entry.meant && !entry.body) {
    const step = await reloadScheme();
    if (!Object.entries(entry.meant).every(([name, value]) => step?.[name] === value)) {
      return { rows: [], summary: "Your latest step was not made here, so nothing was undone." };
    }
    entry.body = { action_id: step.id, report: true };
    remember(key, entry);
  }
  const headers = entry.revocations ? { "X-Revocations": entry.revocations } : {};
  const reply = await request(entry.method, entry.url, entry.body, undefined, headers);
  remember(key, null); // before another tab gets the lock
  return reply || {};
}

function report({ summary, settled, disputed, replaced = [] }, { body, seen }) {
  const unseen = seen ? replaced.filter(({ row, class_id: classId }) => seen[row] !== classId) : [];
  if (summary) showDone(summary);
  else if (settled) showNotice(`This row has been settled. Row ${settled[0]} keeps its label unless an administrator reopens it.`, "warning");
  else if (disputed && "mayRule" in session) offerRulings(disputed, body);
  else if (unseen.length) showNotice(describeReplaced(unseen), "warning");
}

function offerRulings(rows, body) {
  const [which, them] = rows.length === 1 ? [`row ${rows[0]}`, "it"] : [`${rows.length} of these rows`, "them"];
  showOffer(`People disagree on ${which}, so your answer is one more opinion.`, `Settle ${them} with my answer`, async () => {
    const rulings = rows.map((row) => {
      const { class_id, label, labels } = body.answers?.find((answer) => answer.row === row) ?? body;
      return send("PUT", `rulings/${row}`, { class_id, label, labels });
    });
    if ((await Promise.all(rulings)).every(Boolean)) showDone(`Settled ${which}.`);
    announce("answered-elsewhere");
  });
}

function describeReplaced(replaced) {
  const [{ row, label, annotator }, ...more] = replaced;
  const what = label === null ? "marked as junk" : `answered “${label || "No tags"}”`;
  const others = more.length ? `, and ${grouped(more.length)} more had changed too` : "";
  return `Row ${row} had already been ${what} ${annotator ? `by ${annotator}` : "elsewhere"}${others}. You have replaced that; Undo restores it.`;
}

for (const key of keysStartingWith(PREFIX)) {
  const entry = recall(key);
  if (entry) enqueue(key, entry);
}
addEventListener("beforeunload", (event) => [...unsent.values()].includes(false) && event.preventDefault());
