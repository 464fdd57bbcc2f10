// The arrays that a map is drawn from, as app/pages/map.py packs them.

import { fetchAccepted, pause, throwOutage } from "../http.js";

const NOT_YET = 202;
const POLL_MS = 400;
const TIMEOUT_MS = 60_000;

/** Resolves to null while the fine map is being laid out. */
async function fetchArrays(url) {
  const response = await fetchAccepted(url, { signal: AbortSignal.timeout(TIMEOUT_MS), priority: "low" });
  const buffer = await response.arrayBuffer().catch(throwOutage);
  if (response.status === NOT_YET) return null;
  let offset = 4 + new DataView(buffer).getUint32(0, true);
  const head = JSON.parse(new TextDecoder().decode(buffer.slice(4, offset)));
  function take(Kind, length) {
    const array = new Kind(buffer, offset, length);
    offset += array.byteLength;
    return array;
  }
  return { head, take };
}

/** With `?fine=true`, this waits for the fine map. Otherwise it may give a `rough` one. */
export async function fetchPoints(url) {
  let reply;
  while (!(reply = await fetchArrays(url))) await pause(POLL_MS);
  const { head, take } = reply;
  return { ...head, rows: take(Uint32Array, head.count), xy: take(Float32Array, 2 * head.count) };
}

/** A code is 0 for no group, or else 1 + the group's position. A shade, such as a confidence, runs to 255. */
export async function fetchColours(url) {
  const { head, take } = await fetchArrays(url);
  return {
    ...head,
    marked: take(Uint32Array, head.marks),
    codes: take(Uint16Array, head.count),
    shades: take(Uint8Array, head.count),
    passing: take(Uint8Array, head.count),
  };
}
