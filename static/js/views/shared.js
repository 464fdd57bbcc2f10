// What several views need.

const SETTLE_MS = 40;

export function chooseRow(row) {
  document.body.dispatchEvent(new CustomEvent("row-chosen", { detail: { row } }));
}

/** A browser may refuse storage; a choice then lasts as long as the page. */
const choices = new Map();

export function recall(name) {
  try {
    return choices.get(name) ?? JSON.parse(localStorage.getItem(`land:view:${name}`));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  choices.set(name, value);
  try {
    localStorage.setItem(`land:view:${name}`, JSON.stringify(value));
  } catch {
    // See `choices`.
  }
}

/** Runs `task` soon after a call, one at a time. Calls made meanwhile share one more run. */
export function coalesced(task) {
  let wanted = false;
  let running = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
        wanted = false;
        await task();
      }
    } finally {
      running = false;
    }
  };
}
