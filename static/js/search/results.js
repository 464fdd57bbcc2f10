// The list of rows found. Only the reply to the latest request is shown.

import { request } from "../http.js";

export class Results {
  #url;
  #list;
  #status;
  #start;
  #query = null;
  #beside;
  #turn = 0;
  #row = null; // the one that keys and the field answer

  constructor(panel) {
    this.#url = panel.dataset.url;
    [this.#list, this.#status, this.#start] = ["results", "status", "start"].map((part) => panel.querySelector(`#search-${part}`));
    this.#list.addEventListener("focusin", ({ target }) => this.#mark(target.closest(".found")?.dataset.row));
  }

  get current() {
    return this.#list.querySelector(".found.current");
  }

  /** Makes that row the current one. If it is not listed, none is. */
  select(row = this.#row) {
    this.#mark(row);
    this.current?.focus({ preventScroll: true });
    this.current?.scrollIntoView({ block: "nearest" });
  }

  #mark(row) {
    this.#row = row;
    for (const item of this.#items) item.classList.toggle("current", item.dataset.row === row);
  }

  get #items() {
    return [...this.#list.querySelectorAll(".found")];
  }

  say(message, tone = "") {
    this.#status.textContent = message;
    this.#status.className = tone;
  }

  /** Searches again, since the earlier list may show labels that must be hidden by now. */
  reopen(presentRow) {
    this.#beside = presentRow;
    this.#list.replaceChildren();
    this.show(this.#query?.q ? this.#query : null);
  }

  /** Resolves to whether it was shown. Null clears the list. */
  async show(query) {
    this.#query = query;
    this.#start.hidden = query !== null;
    const shown = await this.#load();
    if (shown) this.#list.scrollTo(0, 0);
    return shown;
  }

  async extend(limit) {
    const known = this.#items.length;
    this.#query = { ...this.#query, limit };
    if (await this.#load()) this.#items[known]?.focus();
  }

  /** The same rows with their present labels, leaving the focus in place. */
  refresh() {
    return this.#load(true);
  }

  /** Returns whether there was a row to move to. */
  move(step) {
    const items = this.#items;
    const item = items[items.indexOf(document.activeElement.closest(".found")) + step];
    if (item) this.select(item.dataset.row);
    return Boolean(item);
  }

  async #load(quietly = false) {
    const turn = ++this.#turn;
    const query = this.#query && new URLSearchParams({ ...this.#query, ...(this.#beside && { beside: this.#beside }) });
    let [html, problem] = ["", null];
    this.#list.ariaBusy = "true";
    try {
      if (query) html = await request("GET", `${this.#url}?${query}`);
    } catch (error) {
      problem = error;
    }
    if (turn !== this.#turn) return false;
    this.#list.ariaBusy = "false";
    if (quietly) return !problem && this.#swapInPlace(html);
    this.#list.innerHTML = html;
    this.#row = null;
    this.say(problem?.message ?? this.#list.querySelector("ul")?.dataset.summary ?? "", problem ? "problem" : "");
    return !problem;
  }

  #swapInPlace(html) {
    const focused = this.#list.contains(document.activeElement);
    this.#list.innerHTML = html;
    this.#mark(this.#row);
    if (focused) this.current?.focus({ preventScroll: true });
    return true;
  }
}
