// Changes that the server has not yet acknowledged. They outlive a reload, and each is safe to send twice.

import { persist, request } from "./http.js";

export class Outbox {
  #prefix;
  #letters = new Map();

  constructor(sessionId) {
    this.#prefix = `land.outbox.${sessionId}.`;
    withStorage((storage) => {
      const keys = Object.keys(storage).filter((key) => key.startsWith(this.#prefix));
      for (const key of keys.sort()) this.#letters.set(key, JSON.parse(storage.getItem(key)));
    });
  }

  get isEmpty() {
    return this.#letters.size === 0;
  }

  add(method, url, body) {
    // A key for each, so that two tabs never overwrite one another's.
    const key = `${this.#prefix}${Date.now()}.${Math.random()}`;
    const letter = { method, url, body };
    this.#letters.set(key, letter);
    withStorage((storage) => storage.setItem(key, JSON.stringify(letter)));
  }

  /** Sends everything in order. A change that the server refuses is dropped, and its refusal thrown. */
  async flush(onOutage) {
    for (const [key, { method, url, body }] of this.#letters) {
      try {
        await persist(() => request(method, url, body), onOutage);
      } finally {
        this.#letters.delete(key);
        withStorage((storage) => storage.removeItem(key));
      }
    }
  }
}

function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    // Storage is full or switched off. The outbox still works for as long as the page is open.
  }
}
