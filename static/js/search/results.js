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

  constructor(panel) {
    this.#url = panel.dataset.url;
    [this.#list, this.#status, this.#start] = ["results", "status", "start"].map((part) => panel.querySelector(`#search-${part}`));
  }

  get #items() {
    return [...this.#list.querySelectorAll(".found")];
  }

  say(message, tone = "") {
    this.#status.textContent = message;
    this.#status.className = tone;
  }

  /** What was listed before may show labels that have to be hidden by now. */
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

  /** The same rows with their present labels, leaving the focus and what is being typed in place. */
  refresh() {
    return this.#load(true);
  }

  /** Returns whether there was a row to move to. */
  move(step) {
    const items = this.#items;
    const item = items[items.indexOf(document.activeElement.closest(".found")) + step];
    item?.focus({ preventScroll: true });
    item?.scrollIntoView({ block: "nearest" });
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
    this.say(problem?.message ?? this.#list.querySelector("ul")?.dataset.summary ?? "", problem ? "problem" : "");
    return !problem;
  }

  #swapInPlace(html) {
    const focused = document.activeElement;
    const { id } = focused.closest(".found") ?? {};
    this.#list.innerHTML = html;
    const item = id && document.getElementById(id);
    const heir = item && focused.matches("input") ? Object.assign(item.querySelector("input"), { value: focused.value }) : item;
    heir?.focus({ preventScroll: true });
    return true;
  }
}
