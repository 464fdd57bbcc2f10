// A map of the rows: it loads its points and colours, follows the labelling, and acts on what is chosen.
// Importing this module starts the small map beside a question.

import { element } from "../elements.js";
import { announce } from "../events.js";
import { grouped, percentage } from "../format.js";
import { guessIsHidden, onGuessToggled } from "../guessing.js";
import { coalesced, pause, request, retryInOutage } from "../http.js";
import { fetchColours, fetchPoints } from "./data.js";
import { ZOOM_STEP, listenForGestures } from "./gestures.js";
import { Picture } from "./picture.js";

const MOST_CORNERS = 100;
const ROUGH = "rough:"; // starts a region that was drawn on the rough map
const FEW_GROUPS = 10; // with more groups than this, the legend lists only those on the map
const PREVIEW_DELAY_MS = 70;
const PREVIEW_GAP = 14;

/**
 * Returns a function that fetches the colours again, from the element's data-colours-url.
 * `onRegion` takes the region that a lasso has drawn, which data-region then shows. `amend` may change the colours.
 */
export function startMap(root, onRegion = (region) => location.assign(`${root.dataset.exploreUrl}?region=${region}`), amend = (colours) => colours) {
  const links = root.dataset;
  const status = root.querySelector(".map-status");
  const picture = new Picture(root.querySelector("canvas"));
  const preview = previewCard(root.querySelector(".map-preview"), links.previewUrl);
  const { view } = picture;
  const pressed = (tool) => root.querySelector(`[data-tool=${tool}]`)?.getAttribute("aria-pressed") === "true";
  let points; // the newest, which are shown once their colours are there
  let refining; // what to say of the fine map while the rough one is shown

  function say(state, text = "") {
    links.map = state;
    status.textContent = text;
  }

  function coloursUrl() {
    const url = new URL(links.coloursUrl, location.href);
    if (pressed("confidence")) url.searchParams.set("colour", "confidence");
    if (links.exploreUrl && guessIsHidden()) url.searchParams.set("guesses", "false");
    return url;
  }

  async function load() {
    points ??= await fetchPoints(links.pointsUrl);
    const [shown, colours] = [points, amend(await fetchColours(coloursUrl()))];
    if (colours.key !== shown.key || colours.count !== shown.count) { // rows have been added
      points = null;
      return load();
    }
    const fresh = shown !== picture.points;
    Object.assign(picture, { points: shown, colours, region: cornersOf(links.region ?? "", shown.rough) });
    if (fresh) {
      view.enclose(shown.xy);
      leave();
      markQuestion();
      if (shown.rough) refine();
    }
    recolour();
    say(shown.rough ? "rough" : "ready");
  }

  async function refine() {
    refining = "Rough, still refining…";
    try {
      points = await retryInOutage(() => fetchPoints(`${links.pointsUrl}?fine=true`), () => {});
      while (picture.lasso.length) await pause(PREVIEW_DELAY_MS); // the dots must not move under a lasso
      refresh();
    } catch (error) {
      refining = error.message;
      recolour();
    }
  }

  const sayWaiting = () => say("waiting", "The map is waiting for the server…");
  const refresh = coalesced(() => retryInOutage(load, sayWaiting).catch((error) => say("failed", error.message)));

  function recolour() {
    if (!picture.colours) return;
    picture.recolour();
    showLegend(root, picture, picture.points.rough ? refining : "");
  }

  async function markQuestion() {
    const row = links.question;
    if (!picture.points) return;
    picture.question = row ? picture.points.rows.indexOf(Number(row)) : -1;
    if (row && picture.question < 0) {
      const place = await request("GET", `${links.placeUrl}?row=${row}`).catch(() => -1);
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
    picture.canvas.classList.toggle("pointing", Boolean(links.exploreUrl));
    const { groups, codes, shades, byConfidence } = picture.colours;
    const row = picture.points.rows[index];
    const sureness = byConfidence && codes[index] && `confidence ${percentage(shades[index] / 255)}`;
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
    if (links.exploreUrl) announce("row-chosen", { row });
    else hover(place, reach);
  }

  function enclose(corners) {
    if (!picture.points) return;
    const stride = Math.ceil(corners.length / MOST_CORNERS);
    const region = corners.filter((_, i) => i % stride === 0).flatMap((corner) => view.toMap(...corner));
    onRegion(`${picture.points.rough ? ROUGH : ""}${region.map((value) => value.toFixed(5))}`);
  }

  const lassoing = (event) => Boolean(links.exploreUrl) && (event.shiftKey || pressed("lasso"));
  listenForGestures(picture, { hover, leave, choose, lassoing, enclose });

  root.querySelector(".map-tools").addEventListener("click", ({ target }) => {
    const { tool } = target.dataset;
    if (target.hasAttribute("aria-pressed")) target.setAttribute("aria-pressed", !pressed(tool));
    if (tool === "fit") view.fit();
    if (tool === "in" || tool === "out") view.zoomBy(tool === "in" ? ZOOM_STEP : 1 / ZOOM_STEP);
    if (tool === "confidence") refresh();
    picture.moved();
  });
  // Beside a question, a click must not take the keys away from answering.
  if (!root.matches(".whole")) root.addEventListener("mousedown", (event) => event.preventDefault());

  document.body.addEventListener("question-shown", ({ detail }) => {
    links.question = detail?.row ?? "";
    markQuestion();
  });
  document.body.addEventListener("answers-changed", () => links.map === "failed" || refresh());
  onGuessToggled(refresh);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", recolour);
  addEventListener("pageshow", (event) => event.persisted && refresh());
  refresh();
  return refresh;
}

/** A region has an outline only on the map that it was drawn on. */
function cornersOf(region, rough) {
  const numbers = region && region.startsWith(ROUGH) === rough ? region.replace(ROUGH, "").split(",").map(Number) : [];
  return numbers.flatMap((x, at) => (at % 2 ? [] : [[x, numbers[at + 1]]]));
}

function showLegend(root, { points, colours, palette }, refining) {
  const { byConfidence, scale, marks, note } = colours;
  const sampled = points.count < points.total && root.matches(".whole");
  const share = sampled ? `${grouped(points.count)} dots stand for ${grouped(points.total)} rows.` : "";
  root.querySelector("[data-note]").textContent = root.matches(".whole") ? `${refining} ${share}`.trim() : note || refining;
  root.querySelector("[data-marks]").hidden = !marks;
  const [ramp, ends] = [root.querySelector("[data-ramp]"), byConfidence ? ["Unsure", "Sure"] : scale];
  ramp.hidden = !ends;
  ramp.querySelector("i").classList.toggle("rising", !byConfidence);
  ramp.querySelectorAll("bdi").forEach((end, at) => (end.textContent = ends?.[at]));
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

for (const small of document.querySelectorAll("[data-map]:not(.whole)")) startMap(small);
