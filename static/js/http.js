// Requests to the server, and the two ways that they fail.

const TIMEOUT_MS = 30_000;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 4000;

/** The server said no, and would say so again. */
export class Refusal extends Error {}

/** The server was not reached, or failed. A later try may work. */
export class Outage extends Error {
  constructor(message = "The server cannot be reached.") {
    super(message);
  }
}

export function failure(status, text) {
  let detail = null;
  try {
    detail = JSON.parse(text).detail;
  } catch {
    detail = new DOMParser().parseFromString(text, "text/html").querySelector("main p")?.textContent;
  }
  // An answer must outlast a login that has ended.
  if (status === 401) return new Outage("You are logged out. Reload the page to log in again.");
  const message = typeof detail === "string" ? detail : `The server replied with error ${status}.`;
  return status >= 500 || status === 408 || status === 429 ? new Outage(message) : new Refusal(message);
}

/** Resolves to the reply's JSON, or else its text. */
export async function request(method, url, body, timeout = TIMEOUT_MS, headers = {}) {
  const options = { method, headers, signal: AbortSignal.timeout(timeout) };
  if (body !== undefined) {
    options.headers = { ...headers, "Content-Type": "application/json" };
    options.body = JSON.stringify(body);
  }
  let response, text;
  try {
    response = await fetch(url, options);
    text = await response.text();
  } catch {
    throw new Outage();
  }
  if (!response.ok) throw failure(response.status, text);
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

// Drawing part of a page again after a change.

export async function fetchPage(url = location.href) {
  return new DOMParser().parseFromString(await request("GET", url), "text/html");
}

/** Gives `element` the content that the server now has for it. */
export async function redraw(element) {
  const page = await fetchPage();
  element.replaceChildren(...page.getElementById(element.id).childNodes);
}
