// The class means under a row's line. The last ones stay until newer ones arrive, so nothing flickers.

import { element } from "../elements.js";
import { coalesced, request } from "../http.js";

const DASHES = ["none", "6 3", "1 3.5", "9 3 1 3"]; // a second cue beside colour

let means = { lines: [], others: 0 };

const load = coalesced(async () => {
  const url = document.querySelector("line-plot")?.dataset.meansUrl;
  if (!url) return;
  try {
    means = await request("GET", url);
  } catch {
    return; // the question panel reports the outage, and the next question tries again
  }
  document.querySelector("line-plot")?.draw();
});

export class LinePlot extends HTMLElement {
  connectedCallback() {
    this.draw();
    this.refresh();
  }

  refresh() {
    load();
  }

  draw() {
    const paths = means.lines.map((line) => stroke(line, line.path));
    const keys = means.lines.map((line, at) => key(line, paths[at]));
    if (keys.length) keys.unshift(element("span", {}, means.others ? "Nearest class means:" : "Class means:"));
    this.querySelector(".means").replaceChildren(...paths);
    this.querySelector(".mean-keys").replaceChildren(...keys);
  }
}

function key(line, path) {
  const sample = svg("svg", { viewBox: "0 0 18 8", "aria-hidden": "true" });
  sample.append(stroke(line, "M1 4h16"));
  const made = element("span", { className: "mean-key", title: line.name }, sample, element("bdi", {}, line.name));
  made.onpointerenter = () => path.classList.add("picked");
  made.onpointerleave = () => path.classList.remove("picked");
  return made;
}

function stroke({ colour, position }, d) {
  return svg("path", { d, stroke: colour, "stroke-dasharray": DASHES[position % DASHES.length] });
}

function svg(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}
