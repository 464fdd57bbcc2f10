// What happens when a form or a button with hx-post, hx-put, hx-patch or hx-delete is used. Its fields go to the server
// as JSON, so it can name a route of the API itself. docs/running/architecture.md lists the attributes.

import { confirmed } from "./dialogs.js";
import { element, fieldOf } from "./elements.js";
import { showLocalTimes } from "./format.js";
import { LoggedOut, Outage, fetchAccepted, request } from "./http.js";
import { clearNotice, retryWithNotice, showDone, showError } from "./notice.js";

const TIMEOUT_MS = 600_000; // starting a session from many existing labels takes a while
const amendments = new Map();

/**
 * Lets a page complete what its forms that match `selector` send. `amend` resolves to the body, or to null to send nothing.
 * @type {(selector: string, amend: (body: any, source: any) => any) => void}
 */
export function beforeSending(selector, amend) {
  amendments.set(selector, amend);
}

/** Brings the parts of the page that have `data-live` and an ID up to date. The focus and unsaved input stay. */
export async function redraw() {
  const text = await request("GET", location.href);
  const selectOOB = [...document.querySelectorAll("[data-live]")].map(({ id }) => `#${id}:outerMorph`).join();
  await htmx.swap({ text, selectOOB, target: document.body, sourceElement: document.body, swap: "none" });
}

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.value === "" && field.matches("[type=number], [data-json], [data-optional]")) return null;
  if ("json" in field.dataset) return JSON.parse(field.value);
  if (field.type !== "number") return field.value;
  return "percent" in field.dataset ? Number((field.valueAsNumber / 100).toPrecision(12)) : field.valueAsNumber;
}

function valuesOf(form) {
  const fields = [...(form?.querySelectorAll("[name]:enabled:not(button, [type=radio]:not(:checked))") ?? [])];
  return Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]));
}

/** Leaves out the fields that were not touched, so that someone else's change of those stays. */
function changesOf(form) {
  const untouched = form.cloneNode(true);
  untouched.reset();
  const before = valuesOf(untouched);
  return Object.fromEntries(Object.entries(valuesOf(form)).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name])));
}

/** Resolves to the server's response, or to null if the page chose to send nothing. */
async function send({ sourceElement: source, vals, request: { action, method, headers, form, body: fields } }) {
  const options = { method, headers, body: fields, signal: AbortSignal.timeout(TIMEOUT_MS) };
  if (fields instanceof URLSearchParams) {
    let body = { ...(form?.matches("[data-changes-only]") ? changesOf(form) : valuesOf(form)), ...vals };
    for (const [selector, amend] of amendments) if (body && source.matches(selector)) body = await amend(body, source);
    if (!body) return null;
    Object.assign(options, { body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } });
  }
  return fetchAccepted(action, options);
}

/** Returns what htmx is to swap in, which is nothing unless the reply is a fragment. */
async function submit(context) {
  const { sourceElement: source, request: { form } } = context;
  const [sent, { then, done }] = [JSON.stringify(valuesOf(form)), source.dataset];
  form?.querySelector(".refusal")?.remove();
  clearNotice();
  try {
    const response = await send(context);
    if (response?.headers.get("Content-Type")?.includes("html")) return response;
    if (response) {
      const reply = await response.json().catch(() => ({}));
      source.closest("dialog")?.close();
      if (then) location.assign(then.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(reply[name])));
      else await showSaved(source, form, sent, done, reply);
    }
  } catch (error) {
    if (context.sourceEvent.target.type === "checkbox") form?.reset(); // a tick that saves itself shows what is saved
    showProblem(form, error);
  }
  return new Response(null, { status: 204 });
}

async function showSaved(source, form, sent, done, reply) {
  await retryWithNotice(redraw, "Your change is saved, and will show as soon as possible.");
  if (JSON.stringify(valuesOf(form)) === sent) form?.reset(); // unless something has been typed since
  if (done) showDone(done);
  htmx.trigger(source, "saved", reply);
}

function showProblem(form, error) {
  if (!form?.checkVisibility()) return showError(error);
  const problem = element("p", { className: "message error refusal", role: "alert" }, error.message);
  if (error instanceof LoggedOut) {
    problem.replaceChildren("You are logged out. ", element("a", { href: location.href, target: "_blank" }, "Log in in a new tab"), ", and then try again here.");
  } else if (error instanceof Outage) {
    problem.append(" What you entered is still here.");
  }
  form.append(problem);
  problem.scrollIntoView({ block: "nearest" });
}

htmx.config.morphIgnore.push("open", "aria-busy"); // only the reader folds and unfolds

htmx.on("htmx:config:request", (event) => {
  const { sourceElement, sourceEvent, request: { method } } = event.detail.ctx;
  // The second half of a double click would act twice, or on whatever has moved under the pointer.
  const again = sourceEvent.detail > 1 || (sourceElement.ariaBusy === "true" && ["click", "submit"].includes(sourceEvent.type));
  if (method !== "GET" && again) event.preventDefault();
});

htmx.on("htmx:confirm", async (event) => {
  event.preventDefault();
  const { ctx, issueRequest, dropRequest } = event.detail;
  const { loss = "", yes } = ctx.sourceElement.dataset;
  (await confirmed(ctx.confirm, loss, yes) ? issueRequest : dropRequest)();
});

htmx.on("htmx:before:request", ({ detail: { ctx } }) => {
  if (ctx.request.method === "GET") return;
  const source = ctx.sourceElement;
  source.ariaBusy = "true";
  ctx.fetch = () => submit(ctx).finally(() => (source.ariaBusy = null));
});

// A field that is folded away cannot show what is wrong with it.
document.addEventListener("invalid", (event) => fieldOf(event).closest("details")?.setAttribute("open", ""), true);
htmx.on("htmx:after:settle", showLocalTimes);
htmx.process(document.body); // now, since early.js is about to repeat a click
showLocalTimes();
