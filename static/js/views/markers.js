// The pinned features beside a row: pinning them, and fetching their dot plot.

import { guessIsHidden, onGuessToggled } from "../guessing.js";
import { coalesced, request } from "../http.js";

export class MarkerPanel extends HTMLElement {
  #load = coalesced(async () => {
    // The question panel reports an outage, and the next question tries again.
    const plot = await request("GET", `${this.dataset.plotUrl}?guesses=${!guessIsHidden()}`).catch(() => null);
    if (plot) this.querySelector("[data-plot]").innerHTML = plot; // the server's own markup
  });

  connectedCallback() {
    this.refresh();
    this.onclick = ({ target }) => {
      const { pin, unpin } = target.closest("button")?.dataset ?? {};
      if (pin || unpin) this.#change(pin ? { add: [pin] } : { remove: [unpin] });
    };
    this.onsubmit = async (event) => {
      event.preventDefault();
      const field = this.querySelector("input");
      if (!await this.#change({ add: [field.value] })) return;
      field.value = "";
      field.blur(); // so that the keys answer again
    };
  }

  refresh() {
    if (!("empty" in this.dataset)) this.#load();
  }

  /** Resolves to whether it was saved. */
  async #change(body) {
    const problem = this.querySelector("p.error");
    const refusal = await request("POST", this.dataset.pinsUrl, body).then(() => "", (error) => error.message);
    Object.assign(problem, { textContent: refusal, hidden: !refusal });
    delete this.dataset.empty;
    this.refresh();
    return !refusal;
  }
}

onGuessToggled(() => document.querySelector("marker-panel")?.refresh());
