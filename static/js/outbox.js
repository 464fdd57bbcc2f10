// Changes that the server has not yet acknowledged. They outlive a reload, and each is safe to send twice.

import { persist, request } from "./http.js";
import { describeReplaced, unseen } from "./replaced.js";
import { keysFrom, recall, remember } from "./storage.js";

export class Outbox {
  #prefix;
  #letters = new Map();
  #replaced = [];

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

  /** What the changes sent since the last call replaced unawares, in words. */
  takeWarning() {
    return describeReplaced(this.#replaced.splice(0));
  }

  /** With `seen`, as in `unseen`, any other answer that the change replaces is noted. */
  add(method, url, body, seen) {
    // A key for each, so that two tabs never overwrite one another's.
    const key = `${this.#prefix}${Date.now()}.${Math.random()}`;
    const letter = { method, url, body, seen };
    this.#letters.set(key, letter);
    remember(key, letter);
  }

  /** Sends everything in order. A change that the server refuses is dropped, and its refusal thrown. */
  async flush(onOutage) {
    for (const [key, { method, url, body, seen }] of this.#letters) {
      try {
        const reply = await persist(() => request(method, url, body), onOutage);
        if (seen) this.#replaced.push(...unseen(reply, seen));
      } finally {
        this.#letters.delete(key);
        remember(key, null);
      }
    }
  }
}
