// The labelling session that the page belongs to: its classes, kept up to date by polling while the page is in sight.

import { Refusal, pause, request } from "../http.js";

const POLL_MS = 3000;

/** The attributes of answering/session.html. */
export const session = document.getElementById("session").dataset;

const watchers = [];
let scheme = { text: session.scheme, version: Number(session.version), ...JSON.parse(session.scheme) };

/** Each has an `id`, `name`, `colour`, `description`, its digit `keys`, and the classes `merged` into it. */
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
    if (changed) document.body.dispatchEvent(new Event("scheme-changed"));
  }
  return lastAction;
}

/**
 * Calls `onChange` for each newer version. With false, it asks to be called again.
 * `known` may tell of a version that the page has caught up with by itself.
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
      if (error instanceof Refusal) return; // the session is gone; an outage is for the next answer to report
    }
  }
}

function shown() {
  return new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
}

watchSession(reloadScheme, () => scheme.version);
poll();
