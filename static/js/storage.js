// The browser's storage, which may be full or switched off. The page then works for as long as it is open.

/** @typedef {"localStorage" | "sessionStorage"} Area The second is for this tab alone. */

/**
 * @param {string} key
 * @param {Area} area
 */
export function recall(key, area = "localStorage") {
  return withStorage(area, (storage) => JSON.parse(storage.getItem(key)));
}

/**
 * A null value forgets the key.
 * @type {(key: string, value: unknown, area?: Area) => void}
 */
export function remember(key, value, area = "localStorage") {
  withStorage(area, (storage) => (value === null ? storage.removeItem(key) : storage.setItem(key, JSON.stringify(value))));
}

export function keysStartingWith(prefix) {
  return (withStorage("localStorage", Object.keys) ?? []).filter((key) => key.startsWith(prefix)).sort();
}

/** The user's choices for the views of a row. Without storage they still last from one question to the next. */
const viewChoices = new Map();

export const recallViewChoice = (name) => viewChoices.get(name) ?? recall(`land:view:${name}`);

export function rememberViewChoice(name, value) {
  viewChoices.set(name, value);
  remember(`land:view:${name}`, value);
}

function withStorage(area, use) {
  try {
    return use(globalThis[area]);
  } catch {
    return null;
  }
}
