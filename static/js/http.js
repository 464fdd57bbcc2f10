// Requests to the server: the two ways that they fail, and how they are repeated.

const TIMEOUT_MS = 30_000;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 4000;
const SETTLE_MS = 40;

/** The header that asks the server to name controls in its refusals, and not the API's fields. */
export const FROM_PAGE = "X-Page";

/** The server said no, and would say so again. `control` has the name and label of a field that it mentions. */
export class Refusal extends Error {
  constructor(message, control = null) {
    super(message);
    this.control = control;
  }
}

/** The server was not reached, or failed. A later try may work. */
export class Outage extends Error {
  constructor(message = "The server cannot be reached.") {
    super(message);
  }
}

/** An ended login counts as an outage, so that the outbox keeps its answers until the next login. */
export class LoggedOut extends Outage {}

/** The error that a reply with this status and body stands for. */
export function failure(status, text) {
  let detail, control;
  try {
    ({ detail, control } = JSON.parse(text));
  } catch {
    detail = new DOMParser().parseFromString(text, "text/html").querySelector("main p")?.textContent;
  }
  if (status === 401) return new LoggedOut("You are logged out. Reload the page to log in again.");
  const message = typeof detail === "string" ? detail : `The server replied with error ${status}.`;
  return status >= 500 || status === 408 || status === 429 ? new Outage(message) : new Refusal(message, control);
}

/** @returns {never} */
export function throwOutage() {
  throw new Outage();
}

/** As `fetch`, but rejects with a `Refusal` or an `Outage` unless the server has accepted the request. */
export async function fetchAccepted(url, options, unreached) {
  const headers = { ...options?.headers, [FROM_PAGE]: "1" };
  const response = await fetch(url, { ...options, headers }).catch(() => Promise.reject(new Outage(unreached)));
  if (!response.ok) throw failure(response.status, await response.text().catch(throwOutage));
  return response;
}

/**
 * Resolves to the reply's JSON, or else its text.
 * @param {"GET" | "POST" | "PUT" | "PATCH" | "DELETE"} method
 * @param {string | URL} url
 * @param {object} [body]
 */
export async function request(method, url, body, timeout = TIMEOUT_MS, headers = {}) {
  const options = { method, headers, signal: AbortSignal.timeout(timeout) };
  if (body !== undefined) {
    options.headers = { ...headers, "Content-Type": "application/json" };
    options.body = JSON.stringify(body);
  }
  const response = await fetchAccepted(url, options);
  const text = await response.text().catch(throwOutage);
  return text && response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : text;
}

export function retryNow() {
  dispatchEvent(new Event("retry-now"));
}

/** Waits, but no longer than until the network comes back or `retryNow` is called. */
export function pause(milliseconds) {
  return new Promise((resolve) => {
    const signal = AbortSignal.timeout(milliseconds);
    signal.addEventListener("abort", resolve);
    for (const type of ["online", "retry-now"]) addEventListener(type, resolve, { signal });
  });
}

/** Repeats `attempt`, which must be safe to repeat, through any outage. */
export async function retryInOutage(attempt, onOutage) {
  for (let wait = FIRST_RETRY_MS; ; wait = Math.min(2 * wait, LAST_RETRY_MS)) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
      onOutage(error);
      await pause(wait);
    }
  }
}

/** Returns a function that runs `task` soon, never twice at once. All calls made during a run share one more run. */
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

export async function fetchPage(url = location.href) {
  return new DOMParser().parseFromString(await request("GET", url), "text/html");
}
