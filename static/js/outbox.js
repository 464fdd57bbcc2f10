// Changes that the server has not yet acknowledged. They outlive a reload, and each is safe to send twice.

import { persist, request } from "./http.js";
import { keysFrom, recall, remember } from "./storage.js";

export class Outbox {
  #prefix;
  #letters = new Map();

  constructor(sessionId) {
    // By account, so that whoever logs in next does not send them as their own.
    this.#prefix = `land.outbox.${document.body.dataset.account}.${sessionId}.`;
    for (const key of keysFrom(this.#prefix)) {
      const letter = recall(key);
      if (letter) this.#letters.set(key, letter);
    }
  }

  get isEmpty() {
    return this.#letters.size === 0;
  }

  add(method, url, body) {
    // A key for each, so that two tabs never overwrite one another's.
    const key = `${this.#prefix}${Date.now()}.${Math.random()}`;
    const letter = { method, url, body };
    this.#letters.set(key, letter);
    remember(key, letter);
  }

  /** Sends everything in order. A change that the server refuses is dropped, and its refusal thrown. */
  async flush(onOutage) {
    for (const [key, { method, url, body }] of this.#letters) {
      try {
        await persist(() => request(method, url, body), onOutage);
      } finally {
        this.#letters.delete(key);
        remember(key, null);
      }
    }
  }
}
