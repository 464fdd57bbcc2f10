// Adding rows: one file after another, and then how each one went.

import { confirmed } from "../confirm.js";
import { request } from "../http.js";
import { recall, remember } from "../storage.js";
import { listenForFiles } from "../upload.js";

/** `untilPrepared` resolves to the dataset once its job has ended. */
export function listenForRows(zone, untilPrepared) {
  const key = `outcomes:${zone.dataset.url}`; // they outlast the reload that shows the new rows
  const outcomes = [];
  const tell = (tone, text) => outcomes.push({ tone, text });

  async function add(send, title, cautious = true) {
    if (!(await send({ cautious }))) return tell("warning", `${title}: cancelled.`);
    const { error, questioned, additions } = await untilPrepared();
    if (!error) {
      const { rows, repeated } = additions.at(-1);
      const repeats = repeated ? `, ${repeated.toLocaleString("en")} of them repeated` : "";
      return tell(repeated ? "warning" : "", `${title}: ${rows.toLocaleString("en")} row${rows === 1 ? "" : "s"} added${repeats}.`);
    }
    await request("DELETE", zone.dataset.errorUrl).catch(() => {}); // if that fails, the error only shows twice
    if (questioned && (await confirmed(`Add “${title}” as new rows, for good?`, error))) return add(send, title, false);
    tell(questioned ? "warning" : "error", `${title}: ${error}`);
  }

  listenForFiles(zone, {
    apart: true,
    take: add,
    onRefused: (text) => tell("error", text),
    onDone() {
      remember(key, outcomes, "sessionStorage");
      history.replaceState(null, "", location.pathname + location.search);
      location.reload();
    },
  });

  const list = document.getElementById("outcomes");
  for (const { tone, text } of recall(key, "sessionStorage") ?? []) {
    list.append(Object.assign(document.createElement("li"), { className: `message ${tone}`, textContent: text }));
  }
  remember(key, null, "sessionStorage");
}
