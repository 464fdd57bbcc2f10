// What happens when a form or a button with hx-post, hx-put, hx-patch or hx-delete is used. Its fields go to the server
// as JSON, so it can name a route of the API itself. docs/running/architecture.md lists the attributes.

import { confirmed } from "./dialogs.js";
import { byId, element, fieldOf } from "./elements.js";
import { showLocalTimes } from "./format.js";
import { LoggedOut, Outage, coalesced, fetchAccepted, pause, request } from "./http.js";
import { clearNotice, retryWithNotice, showDone, showError } from "./notice.js";

const TIMEOUT_MS = 600_000; // starting a session from many existing labels takes a while
const LEAVING_MS = 10_000;
const amendments = new Map();
let [redrawsBegun, redrawShown] = [0, 0];

/**
 * Lets a page complete what its forms that match `selector` send. `amend` resolves to the body, or to null to send nothing.
 * @type {(selector: string, amend: (body: any, source: any) => any) => void}
 */
export function beforeSending(selector, amend) {
  amendments.set(selector, amend);
}

/** Brings the parts of the page that have `data-live` and an ID up to date. The focus and unsaved input stay. */
export async function redraw() {
  const selectOOB = [...document.querySelectorAll("[data-live]")].map(({ id }) => `#${id}:outerMorph`).join();
  if (!selectOOB) return;
  const own = ++redrawsBegun;
  const text = await request("GET", location.href);
  if (own < redrawShown) return; // a later one has overtaken it
  redrawShown = own;
  const typed = new Map([...document.querySelectorAll("[data-live] input, [data-live] textarea")].filter(isChanged).map((field) => [field, field.value]));
  const swapped = htmx.swap({ text, selectOOB, target: document.body, sourceElement: document.body, swap: "none" });
  for (const [field, value] of typed) {
    if (field.value !== value) Object.assign(field, { value }).dispatchEvent(new Event("input", { bubbles: true }));
  }
  await swapped;
}

function isChanged(field) {
  if (field.matches("select")) return !field.selectedOptions[0]?.defaultSelected;
  return field.matches("[type=checkbox], [type=radio]") ? field.checked !== field.defaultChecked : field.value !== field.defaultValue;
}

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.value === "" && field.matches("[type=number], [data-json], [data-optional]")) return null;
  if ("json" in field.dataset) return JSON.parse(field.value);
  if (field.type !== "number") return field.value;
  return "percent" in field.dataset ? Number((field.valueAsNumber / 100).toPrecision(12)) : field.valueAsNumber;
}

/** With `data-changes-only`, untouched fields are left out, so that someone else's change of those stays. */
export function valuesOf(form, changesOnly = false) {
  const fields = [...(form?.elements ?? [])].filter((field) => field.matches("[name]:enabled:not(button, [type=radio]:not(:checked))"));
  return Object.fromEntries(fields.filter((field) => !changesOnly || isChanged(field)).map((field) => [field.name, valueOf(field)]));
}

/** Resolves to the server's response, or to null if the page chose to send nothing. */
async function send({ sourceElement: source, vals, request: { action, method, headers, form, body: fields } }) {
  const options = () => ({ method, headers, signal: AbortSignal.timeout(TIMEOUT_MS) }); // an amendment may wait longer
  if (!fields) return fetchAccepted(action, options());
  if (fields instanceof FormData) return sendFiles(action, options(), fields);
  let body = { ...valuesOf(form, form?.matches("[data-changes-only]")), ...vals };
  for (const [selector, amend] of amendments) if (body && source.matches(selector)) body = await amend(body, source);
  return body && fetchAccepted(action, { ...options(), body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } });
}

/** An upload's body holds only its files and the options for reading them, so the other fields go in the address. */
function sendFiles(action, options, fields) {
  const [body, query] = [new FormData(), new URLSearchParams()];
  body.append("options", JSON.stringify(valuesOf(byId("file-options"), true)));
  for (const [name, value] of fields) {
    if (value instanceof File) body.append(name, value);
    else if (value) query.append(name, value);
  }
  return fetchAccepted(`${action}?${query}`, { ...options, body }, "The server cannot be reached, or the file has changed since you chose it.");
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
      if (then) await leaveFor(then.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(reply[name])));
      else await showSaved(source, form, sent, done, reply);
    }
  } catch (error) {
    if (context.sourceEvent.target.type === "checkbox") form?.reset(); // a tick that saves itself shows what is saved
    showProblem(form, error);
  }
  return new Response(null, { status: 204 });
}

/** The form stays busy while the next page loads, or another click would send it again. */
function leaveFor(address) {
  location.assign(address);
  return pause(LEAVING_MS);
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
  } else if (error.control) {
    linkToField(problem, form.elements.namedItem(error.control.name), error.control.label);
  }
  form.insertBefore(problem, form.querySelector(":scope > .actions"));
  problem.scrollIntoView({ block: "nearest" });
}

/** Makes a link of the field's label, where the refusal mentions it. */
function linkToField(problem, field, label) {
  const [before, ...after] = problem.textContent.split(`“${label}”`);
  if (!after.length || !(field instanceof HTMLElement)) return;
  const link = element("a", { href: "#" }, label);
  link.addEventListener("click", (event) => {
    event.preventDefault();
    field.closest("details")?.setAttribute("open", "");
    field.focus();
  });
  problem.replaceChildren(before, "“", link, "”", after.join(`“${label}”`));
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
  if (ctx.request.method === "GET" && !ctx.target.matches("dialog")) return;
  const source = ctx.sourceElement;
  source.ariaBusy = "true";
  ctx.fetch = () => submit(ctx).finally(() => (source.ariaBusy = null));
});

// A field that is folded away cannot show what is wrong with it.
document.addEventListener("invalid", (event) => fieldOf(event).closest("details")?.setAttribute("open", ""), true);
document.addEventListener("click", ({ target }) => target.closest("[data-close]")?.closest("dialog").close());
htmx.on("outdated", coalesced(() => retryWithNotice(redraw).catch(showError))); // from a fragment that polls, in HX-Trigger
htmx.on("htmx:after:settle", ({ target }) => {
  if (target instanceof HTMLDialogElement && !target.open) target.showModal();
  showLocalTimes();
});
htmx.process(document.body); // now, since early.js is about to repeat a click
showLocalTimes();
