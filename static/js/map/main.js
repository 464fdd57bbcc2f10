// A map of the rows: it loads its points and colours, follows the labelling, and acts on what is chosen.
// Importing this module starts every map that the page came with.

import { element } from "../elements.js";
import { announce } from "../events.js";
import { grouped, percentage } from "../format.js";
import { guessIsHidden, onGuessToggled, rememberGuessHidden } from "../guessing.js";
import { coalesced, request, retryInOutage } from "../http.js";
import { fetchColours, fetchPoints } from "./data.js";
import { ZOOM_STEP, listenForGestures } from "./gestures.js";
import { Picture } from "./picture.js";

const MOST_CORNERS = 100;

const FEW_GROUPS = 10; // with more groups than this, the legend lists only those on the map
const PREVIEW_DELAY_MS = 70;
const PREVIEW_GAP = 14;
/** Returns a function that fetches the colours again, from the element's data-colours-url. */
export function startMap(root) {
  const links = root.dataset;
  const status = root.querySelector(".map-status");
  const waiting = status.textContent;
  const picture = new Picture(root.querySelector("canvas"));
  const preview = previewCard(root.querySelector(".map-preview"), links.previewUrl);
  const { view } = picture;
  let fetched; // the colours as the server sent them, including guesses that are hidden

  function say(state, text = "") {
    links.map = state;
    status.textContent = text;
  }

  async function load() {
    let { points } = picture;
    let colours = points && (await fetchColours(links.coloursUrl));
    while (!colours || colours.key !== points.key) {
      say("loading", waiting);
      points = await fetchPoints(links.pointsUrl);
      colours = await fetchColours(links.coloursUrl);
    }
    const fresh = points !== picture.points;
    fetched = colours;
    Object.assign(picture, { points, colours });
    if (fresh) {
      view.enclose(points.xy);
      leave();
      markQuestion();
    }
    recolour();
    say("ready");
  }

  const sayWaiting = () => say("waiting", "The map is waiting for the server…");
  const refresh = coalesced(() => retryInOutage(load, sayWaiting).catch((error) => say("failed", error.message)));

  function recolour() {
    if (!picture.colours) return;
    const hidden = Boolean(links.reviewUrl) && guessIsHidden();
    picture.colours = hidden ? answersAlone(fetched) : fetched;
    root.querySelector("[data-tool=guess]")?.toggleAttribute("hidden", !hidden);
    picture.recolour();
    showLegend(root, picture);
  }

  async function markQuestion() {
    const row = links.question;
    if (!picture.points) return;
    picture.question = row ? picture.points.rows.indexOf(Number(row)) : -1;
    if (row && picture.question < 0) {
      const place = await request("GET", `${links.placeUrl}?row=${row}&or_nowhere=true`).catch(() => -1);
      if (row === links.question) picture.question = place;
    }
    picture.draw();
  }

  const pointAt = (place, reach) => (picture.points ? view.nearest(picture.points.xy, ...place, reach) : -1);

  function hover(place, reach) {
    const index = pointAt(place, reach);
    if (index === picture.hovered) return;
    leave();
    if (index < 0) return;
    picture.hovered = index;
    picture.canvas.classList.toggle("pointing", Boolean(links.reviewUrl));
    const { groups, codes, confidence } = picture.colours;
    const row = picture.points.rows[index];
    const sureness = picture.byConfidence && codes[index] && `confidence ${percentage(confidence[index] / 255)}`;
    const caption = [`Row ${grouped(row)}`, groups[codes[index] - 1]?.[0], sureness];
    preview.show(row, caption.filter(Boolean).join(" · "), picture.screenPosition(index));
  }

  function leave() {
    picture.hovered = -1;
    picture.canvas.classList.remove("pointing");
    picture.draw();
    preview.hide();
  }

  function choose(place, reach) {
    const row = picture.points?.rows[pointAt(place, reach)];
    if (row === undefined) return;
    if (links.labellingUrl) location.assign(`${links.labellingUrl}?row=${row}`);
    else if (links.reviewUrl) announce("row-chosen", { row });
    else hover(place, reach);
  }

  function enclose(corners) {
    if (!picture.points) return;
    const stride = Math.ceil(corners.length / MOST_CORNERS);
    const region = corners.filter((_, i) => i % stride === 0).flatMap((corner) => view.toMap(...corner));
    location.assign(`${links.reviewUrl}?region=${region.map((value) => value.toFixed(5))}`);
  }

  const pressed = (tool) => root.querySelector(`[data-tool=${tool}]`)?.getAttribute("aria-pressed") === "true";
  const lassoing = (event) => Boolean(links.reviewUrl) && (event.shiftKey || pressed("lasso"));
  listenForGestures(picture, { hover, leave, choose, lassoing, enclose });

  root.querySelector(".map-tools").addEventListener("click", ({ target }) => {
    const { tool } = target.dataset;
    if (target.hasAttribute("aria-pressed")) target.setAttribute("aria-pressed", !pressed(tool));
    if (tool === "fit") view.fit();
    if (tool === "in" || tool === "out") view.zoomBy(tool === "in" ? ZOOM_STEP : 1 / ZOOM_STEP);
    picture.byConfidence = pressed("confidence");
    if (tool === "guess") rememberGuessHidden(false);
    if (tool === "confidence" || tool === "guess") recolour();
    picture.moved();
  });
  // Beside a question, a click must not take the keys away from answering.
  if (!root.matches(".whole")) root.addEventListener("mousedown", (event) => event.preventDefault());

  document.body.addEventListener("question-shown", ({ detail }) => {
    links.question = detail?.row ?? "";
    markQuestion();
  });
  document.body.addEventListener("answers-changed", () => links.map === "failed" || refresh());
  onGuessToggled(recolour);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", recolour);
  addEventListener("pageshow", (event) => event.persisted && refresh());
  refresh();
  return refresh;
}

/** The colours without the guesses. */
function answersAlone(colours) {
  const codes = new Uint16Array(colours.count);
  for (const index of colours.marked) codes[index] = colours.codes[index];
  return { ...colours, codes, note: colours.note || "Guesses are hidden." };
}

function showLegend(root, { points, colours, palette, byConfidence }) {
  const sampled = points.count < points.total && root.matches(".whole");
  const share = sampled ? `${grouped(points.count)} points stand for ${grouped(points.total)} rows.` : "";
  root.querySelector("[data-note]").textContent = colours.note || share;
  root.querySelector("[data-ramp]").hidden = !byConfidence;
  const list = root.querySelector(".map-legend ul");
  if (!list) return;
  const drawn = new Set(colours.codes);
  const groups = colours.groups
    .map(([name], index) => [name, palette[index]])
    .filter((_group, index, all) => all.length <= FEW_GROUPS || drawn.has(index + 1));
  list.hidden = byConfidence || !groups.length;
  list.replaceChildren(...groups.map(legendItem));
}

function legendItem([name, colour]) {
  const swatch = element("i", { className: "swatch" });
  swatch.style.background = colour;
  return element("li", {}, swatch, element("bdi", {}, name));
}

/** The card that shows the row under the pointer. */
function previewCard(card, url) {
  let timer;

  function hide() {
    clearTimeout(timer);
    timer = null;
    card.hidden = true;
  }

  function show(row, caption, [left, top]) {
    hide();
    const own = setTimeout(async () => {
      const html = await request("GET", url.replace("ROW", row)).catch(() => "");
      if (timer !== own) return;
      card.innerHTML = html; // the server's own markup
      card.append(element("p", { textContent: caption, dir: "auto" }));
      card.hidden = false;
      const stage = card.parentElement.getBoundingClientRect();
      card.style.left = `${beside(stage.left + left, card.offsetWidth, innerWidth)}px`;
      card.style.top = `${beside(stage.top + top, card.offsetHeight, innerHeight)}px`;
    }, PREVIEW_DELAY_MS);
    timer = own;
  }

  return { show, hide };
}

const beside = (point, size, room) => (point + 2 * PREVIEW_GAP + size < room ? point + PREVIEW_GAP : Math.max(0, point - PREVIEW_GAP - size));

document.querySelectorAll("[data-map]").forEach(startMap);
