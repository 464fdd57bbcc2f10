// The labelling session that the page belongs to: its scheme, which is the classes and the guidelines, and its
// version. Both are kept up to date by polling while the page is visible.

import { byId } from "../elements.js";
import { announce } from "../events.js";
import { Refusal, pause, request } from "../http.js";

const POLL_MS = 3000;

/** The attributes of answering/session.html. */
export const session = byId("session").dataset;

/** Whether a row takes any number of classes, as its tags. */
export const multilabel = "multilabel" in session;

const watchers = [];
/** @type {{ text: string, version: number, classes: KnownClass[], guidelines: string }} */
let scheme = { text: session.scheme, version: Number(session.version), ...JSON.parse(session.scheme) };

export const classes = () => scheme.classes;
export const guidelines = () => scheme.guidelines;

/** That class, or the one that it was merged into. Undefined if it is gone. */
export function classWithId(id) {
  return classes().find((known) => [known, ...known.merged].some((each) => each.id === Number(id)));
}

export function classWithKey(key) {
  return classes().find((known) => known.keys.includes(key));
}

/** Calls `listener` whenever the classes or the guidelines have changed, here or anywhere else. */
export function onSchemeChange(listener, options) {
  document.body.addEventListener("scheme-changed", listener, options);
}

/** Reads the classes afresh. Resolves to the annotator's latest step, or null. */
export async function reloadScheme() {
  const { version, scheme: text, last_action: lastAction } = await request("GET", session.url);
  if (version >= scheme.version) {
    const changed = text !== scheme.text;
    scheme = { text, version, ...JSON.parse(text) };
    if (changed) announce("scheme-changed");
  }
  return lastAction;
}

/**
 * Calls `onChange` when the session has a newer version. If that returns false, the next poll calls it again.
 * `known()` gives a version that the page already shows, and need not be told of.
 */
export function watchSession(onChange, known = () => 0) {
  watchers.push({ onChange, known, seen: Number(session.version) });
}

async function poll() {
  for (;;) {
    await (document.hidden ? shown() : pause(POLL_MS));
    if (document.hidden) continue;
    try {
      const { version } = await request("GET", `${session.api}/version`);
      for (const watcher of watchers) {
        if (version > Math.max(watcher.seen, watcher.known()) && (await watcher.onChange()) !== false) watcher.seen = version;
      }
    } catch (error) {
      if (error instanceof Refusal) return; // the session is gone; outages are left for the next answer to report
    }
  }
}

function shown() {
  return new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
}

watchSession(reloadScheme, () => scheme.version);
poll();
