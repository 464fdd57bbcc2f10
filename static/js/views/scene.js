// A pixel in its scene. The camera and the pictures outlive the element, which each question replaces.

import { announce } from "../events.js";
import { guessIsHidden, onGuessToggled } from "../guessing.js";
import { coalesced } from "../http.js";
import { recallViewChoice, rememberViewChoice } from "../storage.js";
import { Camera } from "./camera.js";
import { drawAnswers, drawBox, drawCrosshair, drawDots, drawLabels, drawLayers } from "./drawing.js";
import { listenForPointer, listenForSceneKeys } from "./gestures.js";

const CLOSE_UP_PIXELS = 15;
const TIMEOUT_MS = 30_000;

let cached = {}; // dataset, camera, and the layers: picture, detail, overlay and paint
let bandsOpen = false;

const shown = () => document.querySelector("scene-viewer");
const loadPictures = coalesced(() => shown()?.loadPictures());
const loadOverlay = coalesced(() => shown()?.loadOverlay());
onGuessToggled(() => shown()?.draw());

async function fetchImage(url) {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await createImageBitmap(await response.blob()) : null;
  } catch {
    return null;
  }
}

export class SceneViewer extends HTMLElement {
  #canvas;
  #controls;
  #pixel;
  #dots;
  #cursor; // the pixel that the keys have moved to
  #resizes = new ResizeObserver(() => this.draw());

  connectedCallback() {
    const { dataset, row, width, height, version, overlayUrl } = this.dataset;
    if (cached.dataset !== dataset) cached = { dataset, camera: new Camera(Number(width), Number(height)) };
    if (!overlayUrl) cached.overlay = cached.paint = null;
    this.#dots = JSON.parse(this.dataset.dots ?? "{}");
    this.#pixel = [Number(row) % Number(width), Math.floor(Number(row) / Number(width))];
    this.#canvas = this.querySelector("#scene-whole");
    this.#controls = new SceneControls(this, { bandsChanged: loadPictures, opacityChanged: () => this.draw() });
    this.#listen();
    this.#resizes.observe(this.#canvas); // which draws, after layout and before the first paint
    loadPictures();
    if (cached.overlay?.version !== version) this.refresh();
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  refresh() {
    loadOverlay();
  }

  async loadPictures() {
    const { pictureUrl, step, row } = this.dataset;
    const url = pictureUrl + this.#controls.bands.map((band) => `&band=${band}`).join("");
    if (cached.picture?.url !== url) {
      const image = await fetchImage(url);
      if (image) Object.assign(cached, { picture: { url, image, step: Number(step) }, detail: null });
      cached.pictureFailed = !image;
      shown()?.draw();
    }
    if (step === "1") return;
    // The picture of a large scene skips pixels, so the area around the question's pixel is fetched in full.
    const image = await fetchImage(`${url}&around=${row}`);
    const [x, y] = this.#pixel.map((at) => at - (image?.width - 1) / 2);
    cached.detail = { image, x, y };
    shown()?.draw();
  }

  async loadOverlay() {
    const { overlayUrl, overlayStep, version } = this.dataset;
    if (!overlayUrl) return;
    const [image] = await Promise.all([fetchImage(overlayUrl), this.loadPaint()]);
    if (!shown()?.dataset.overlayUrl) return; // a blind question has come meanwhile
    if (image) cached.overlay = { image, version, step: Number(overlayStep) };
    cached.overlayFailed = !image;
    shown()?.draw();
  }

  /** `fresh` says that paint has been added since this question came. */
  async loadPaint(fresh = false) {
    if (fresh) this.dataset.painted = "";
    const turn = (cached.paintTurn = Symbol());
    const image = "painted" in this.dataset ? await fetchImage(this.dataset.paintUrl) : null;
    if (turn === cached.paintTurn || fresh) cached.paint = image && { image, step: Number(this.dataset.step) };
  }

  /** Draws the scene, the labels and the answers on any canvas, and returns its context. */
  drawScene(canvas, camera, opacity) {
    const context = drawLayers(canvas, camera, [cached.picture, cached.detail]);
    if (!this.dataset.overlayUrl) return context;
    if (cached.overlay && !guessIsHidden()) drawLabels(context, camera, cached.overlay, opacity);
    // With the labels turned right down, the viewer shows the scene alone.
    if (canvas === this.#canvas && !opacity) return context;
    if (cached.paint) drawAnswers(context, camera, cached.paint);
    drawDots(context, camera, this.#dots);
    return context;
  }

  get #painter() {
    return this.parentElement?.querySelector("scene-painter");
  }

  draw() {
    const { camera } = cached;
    this.#painter?.draw();
    if (!this.#canvas.clientWidth || !this.#canvas.clientHeight) return;
    camera.resize(this.#canvas.clientWidth, this.#canvas.clientHeight);
    if (!this.#cursor) camera.reveal(...(this.#cursor = this.#pixel));
    const context = this.drawScene(this.#canvas, camera, this.#controls.opacity);
    drawCrosshair(context, camera, this.#pixel);
    if (this.#cursor !== this.#pixel) drawBox(context, camera, this.#cursor);
    this.#drawCloseUp();
    this.dataset.zoom = camera.zoom;
    const status = this.querySelector(".scene-status");
    if (status.textContent !== this.#status) status.textContent = this.#status;
  }

  /** The close-up has no labels, so that the scene itself can always be seen. */
  #drawCloseUp() {
    const canvas = this.querySelector(".scene-close canvas");
    const camera = new Camera(cached.camera.width, cached.camera.height);
    camera.resize(canvas.clientWidth, canvas.clientHeight);
    camera.zoom = canvas.clientWidth / CLOSE_UP_PIXELS / camera.scale;
    [camera.x, camera.y] = this.#pixel.map((at) => at + 0.5);
    drawBox(drawLayers(canvas, camera, [cached.picture, cached.detail]), camera, this.#pixel);
  }

  get #status() {
    if (cached.pictureFailed) return "The picture did not load. The next question tries again.";
    if (!cached.picture) return "Loading the picture…";
    if (this.#cursor !== this.#pixel) return `x ${this.#cursor[0]}, y ${this.#cursor[1]}`;
    return cached.overlayFailed && this.dataset.overlayUrl ? "These labels may be out of date." : "";
  }

  #listen() {
    const { camera } = cached;
    const choose = ([x, y] = this.#cursor) => announce("row-chosen", { row: y * camera.width + x });
    const zoom = (factor) => {
      camera.zoomBy(factor, ...this.#cursor.map((at) => at + 0.5));
      camera.reveal(...this.#cursor);
      this.draw();
    };
    const step = (right, down) => {
      this.#cursor = camera.nearestPixel(this.#cursor[0] + right, this.#cursor[1] + down);
      zoom(1);
    };
    listenForPointer(this.#canvas, camera, { choose, moved: () => this.draw() });
    listenForSceneKeys(this.#canvas, camera, { choose, step, zoom });
    this.querySelector("#scene-paint")?.addEventListener("click", () => this.#painter.open());
    for (const button of this.querySelectorAll("[data-zoom]")) button.onclick = () => zoom(Number(button.dataset.zoom));
  }
}

/** The choice of bands, of the scene's size and of the labels' opacity, which outlast a question and a reload. */
class SceneControls {
  #bands;
  #opacity;

  constructor(root, { bandsChanged, opacityChanged }) {
    const name = `bands:${root.dataset.dataset}`;
    const [panel, opener] = ["#scene-bands", "#scene-bands-button"].map((id) => root.querySelector(id));
    this.#bands = [...panel.querySelectorAll("input")];
    this.#setBands(recallViewChoice(name));
    const changeBands = (bands) => {
      this.#setBands(bands);
      rememberViewChoice(name, this.bands);
      bandsChanged();
    };
    panel.oninput = () => changeBands(this.bands);
    panel.querySelector("button").onclick = () => changeBands(null);

    const open = (wanted) => {
      bandsOpen = wanted;
      panel.hidden = !wanted;
      opener.ariaExpanded = String(wanted);
    };
    open(bandsOpen);
    opener.onclick = () => open(!bandsOpen);
    root.onkeydown = (event) => {
      if (event.key !== "Escape" || !bandsOpen) return;
      event.stopPropagation();
      open(false);
      opener.focus();
    };

    const enlarger = root.querySelector("#scene-large");
    const enlarge = (wanted) => (enlarger.ariaPressed = String(root.toggleAttribute("data-large", wanted)));
    enlarge(Boolean(recallViewChoice(`large:${root.dataset.dataset}`)));
    enlarger.onclick = () => rememberViewChoice(`large:${root.dataset.dataset}`, enlarge(!("large" in root.dataset)) === "true");

    this.#opacity = root.querySelector("#scene-opacity");
    if (this.#opacity) {
      this.#opacity.value = recallViewChoice("opacity") ?? this.#opacity.value;
      this.#opacity.oninput = () => {
        rememberViewChoice("opacity", this.#opacity.valueAsNumber);
        opacityChanged();
      };
    }
    // A control that kept the focus after a click would swallow the keys that answer.
    root.onclick = (event) => event.detail && event.target.closest("input, button")?.blur();
  }

  get bands() {
    return this.#bands.map((input) => input.valueAsNumber);
  }

  get opacity() {
    return (this.#opacity?.valueAsNumber ?? 0) / 100;
  }

  #setBands(bands) {
    for (const [at, input] of this.#bands.entries()) {
      input.value = bands?.[at] ?? input.defaultValue;
      input.nextElementSibling.textContent = input.value;
    }
  }
}
