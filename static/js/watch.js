// Notices what others do: while the page is in sight, it polls the session's version.

import { Refusal, pause, request } from "./http.js";

const POLL_MS = 3000;

/** Calls `onChange` for each newer version. `known` may tell of one that the page has caught up with by itself. */
export async function watchSession(onChange, known = () => 0) {
  const { versionUrl, version: first } = document.querySelector("[data-version-url]").dataset;
  for (let seen = Number(first); ; ) {
    await (document.hidden ? shown() : pause(POLL_MS));
    if (document.hidden) continue;
    try {
      const { version } = await request("GET", versionUrl);
      // With false, `onChange` asks to be called again.
      if (version > Math.max(seen, known()) && (await onChange()) !== false) seen = version;
    } catch (error) {
      if (error instanceof Refusal) return; // the session is gone; an outage is for the next answer to report
    }
  }
}

function shown() {
  return new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
}
