// The way of every answer to the server. Letters go in order, outlive a reload, and are safe to send twice.
// What comes of them is told here too, so that it reads the same on every page.

import { request } from "../http.js";
import { clearNotice, retryWithNotice, showDone, showNotice, showOffer } from "../notice.js";
import { keysStartingWith, recall, remember } from "../storage.js";
import { reloadScheme, session } from "./session.js";

// By account, so that whoever logs in next does not send them as their own. Earlier versions' letters lie here too.
const PREFIX = `land.outbox.${document.body.dataset.account}.${session.id}.`;
const KEPT = "Your answer is kept, and will be sent as soon as possible.";

const unsent = new Map(); // by key, whether the browser has stored it
let queue = Promise.resolve();
let [stalled, lastTime] = [false, 0];

export const isEmpty = () => unsent.size === 0;

/** Whether an outage is holding the letters up. */
export const isStalled = () => stalled;

/** Resolves once the letters so far have been dealt with. */
export const allSent = () => queue;

/**
 * Resolves to the server's reply, or to null if it refused. `path` lies under the session's address in the API.
 * `seen` maps rows to the class IDs on screen, or to null for junk: replacing any other answer is then reported.
 */
export function send(method, path, body, seen) {
  return submit({ method, url: `${session.api}/${path}`, body, seen });
}

/** Undoes the annotator's latest step if it is the one meant: `{ id }`, or before that is known `{ row }` or `{ painted }`. */
export function undo({ id, ...meant }) {
  const entry = { method: "POST", url: `${session.api}/undo` };
  return submit(id ? { ...entry, body: { action_id: id, report: true } } : { ...entry, meant });
}

/** For a dialogue that has changed answers. The page behind it listens, and draws itself afresh. */
export function tellPage() {
  document.body.dispatchEvent(new Event("answered-elsewhere"));
}

function submit(contents) {
  if (!stalled) clearNotice();
  // A key for each, so that two tabs never overwrite one another's. They sort in the order of posting.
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
    showNotice(error.message);
  }
  stalled = false;
  unsent.delete(key);
  remember(key, null);
  // A name may have made a class, an undo may have removed one, and a refusal may be about one that is gone.
  if (!reply || reply.summary || JSON.stringify(entry.body ?? {}).includes('"label":')) await reloadScheme().catch(() => {});
  return reply;
}

/** Tabs that hold the same letters all wake when the network returns. Only a secure page has locks. */
function withLock(task) {
  return navigator.locks ? navigator.locks.request(PREFIX, task) : task();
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
  remember(key, null); // before another tab's turn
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
      const { class_id, label } = body.answers?.find((answer) => answer.row === row) ?? body;
      return send("PUT", `rulings/${row}`, { class_id, label });
    });
    if ((await Promise.all(rulings)).every(Boolean)) showDone(`Settled ${which}.`);
    tellPage();
  });
}

function describeReplaced([{ row, label, annotator }, ...more]) {
  const what = label === null ? "set aside" : `answered “${label}”`;
  const others = more.length ? `, and ${more.length.toLocaleString("en")} more had changed too` : "";
  return `Row ${row} had already been ${what} ${annotator ? `by ${annotator}` : "elsewhere"}${others}. You have replaced that; Undo restores it.`;
}

for (const key of keysStartingWith(PREFIX)) {
  const entry = recall(key);
  if (entry) enqueue(key, entry);
}
addEventListener("beforeunload", (event) => [...unsent.values()].includes(false) && event.preventDefault());
