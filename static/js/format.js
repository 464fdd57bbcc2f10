// Numbers and times as the pages write them.

const TIME_FORMAT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** With commas between the thousands, as the server writes numbers. */
export const grouped = (number) => number.toLocaleString("en");

/** Such as "1 row" or "1,200 rows". */
export const counted = (count, one, many = `${one}s`) => `${grouped(count)} ${count === 1 ? one : many}`;

/** As on the server, a share that is above 0 or below 1 is never rounded to 0% or 100%. */
export function percentage(share) {
  if (share > 0 && share < 0.01) return "<1%";
  return share > 0.99 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
}

/** The server writes times in UTC. This shows them in the reader's own zone. */
export function showLocalTimes() {
  for (const time of document.querySelectorAll("time")) time.textContent = TIME_FORMAT.format(new Date(time.dateTime));
}
