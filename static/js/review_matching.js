// All the rows that pass the filter, beyond those of the page.

import { request } from "./http.js";

export const MOST_MATCHING = 10_000;
export const STEP_ROWS = 1000; // the most that the API lists, or answers, at once

/** Each row with the label that it has now, so that what is confirmed cannot move on meanwhile. */
export async function matchingRows(url) {
  const labels = new Map();
  for (let offset = 0, total = 1; offset < Math.min(total, MOST_MATCHING); offset += STEP_ROWS) {
    const page = await request("GET", `${url}&limit=${STEP_ROWS}&offset=${offset}`);
    for (const { row, label } of page.rows) labels.set(row, label);
    total = page.total;
  }
  return [...labels].map(([row, label]) => ({ row, label }));
}
