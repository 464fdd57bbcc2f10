// A picture to zoom and pan. Its thumbnail comes with the question, and stands in until the large copy arrives.

import { Camera } from "./camera.js";
import { blankContext } from "./drawing.js";
import { ARROWS, ZOOMS, listenForPointer } from "./gestures.js";

const STRIDE = 60; // CSS pixels for each press of an arrow
const SMOOTH_UP_TO = 6; // Enlarged further, pixels are easier to read as squares.

export class ImageViewer extends HTMLElement {
  #camera = new Camera(1, 1);
  #sizes = new ResizeObserver(() => this.#draw());
  #canvas;
  #image;
  #isLarge = false;

  connectedCallback() {
    const [canvas, camera] = [(this.#canvas = this.querySelector("canvas")), this.#camera];
    listenForPointer(canvas, camera, { moved: () => this.#draw(), choose: () => {} });
    canvas.ondblclick = (event) => this.#zoom(camera.zoom > 1 ? 0 : 3, camera.toScene(event.offsetX, event.offsetY));
    canvas.onkeydown = (event) => this.#press(event);
    for (const button of this.querySelectorAll("[data-zoom]")) {
      button.onclick = () => this.#zoom(Number(button.dataset.zoom));
      button.onmousedown = (event) => event.preventDefault(); // With the focus here, Space would zoom again.
    }
    this.#sizes.observe(canvas);
    this.#load(this.dataset.thumbnail, false);
    this.#load(this.dataset.pictureUrl, true);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
  }

  #load(src, isLarge) {
    const image = Object.assign(new Image(), { src });
    image.onerror = () => {
      this.querySelector("[role=status]").textContent = "Only a small copy could be loaded. Reload the page.";
    };
    image.onload = () => {
      if (this.#isLarge) return;
      const [camera, { width, height }] = [this.#camera, image];
      Object.assign(camera, { width, height, x: (camera.x * width) / camera.width, y: (camera.y * height) / camera.height });
      [this.#image, this.#isLarge] = [image, isLarge];
      this.toggleAttribute("data-loaded", isLarge);
      this.#draw();
    };
  }

  #press(event) {
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    if (event.key in ZOOMS) this.#zoom(ZOOMS[event.key]);
    else if (event.key in ARROWS) this.#camera.pan(...ARROWS[event.key].map((way) => -way * STRIDE));
    else return;
    this.#draw();
    event.preventDefault();
    event.stopPropagation();
  }

  #zoom(factor, around = [this.#camera.x, this.#camera.y]) {
    this.#camera.zoomBy(factor, ...around);
    this.#draw();
  }

  #draw() {
    const [canvas, camera] = [this.#canvas, this.#camera];
    if (!canvas.clientWidth || !canvas.clientHeight) return;
    camera.resize(canvas.clientWidth, canvas.clientHeight);
    this.dataset.scale = String(camera.zoom);
    if (!this.#image) return;
    const context = blankContext(canvas, camera);
    context.imageSmoothingEnabled = !this.#isLarge || camera.scale < SMOOTH_UP_TO;
    context.imageSmoothingQuality = "high";
    context.drawImage(this.#image, ...camera.toCanvas(0, 0), camera.width * camera.scale, camera.height * camera.scale);
  }
}
