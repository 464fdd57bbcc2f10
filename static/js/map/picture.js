// What a map's canvas shows. Set its fields, then call `draw`, or `recolour` if the colours changed.

import { visibleOn } from "./contrast.js";
import { dotRadius, paintDots, pixel, ramp } from "./dots.js";
import { paintNames, placeNames } from "./names.js";
import { View } from "./view.js";

const SETTLE_MS = 120;

export class Picture {
  view = new View();
  points = null;
  colours = null;
  byConfidence = false;
  palette = []; // the groups' colours as they are shown
  question = -1; // indices of points
  hovered = -1;
  lasso = []; // positions on the screen
  #names = [];
  #pixels;
  #image;
  #painted = []; // what the dots in the image depend on
  #theme;
  #frame;
  #settling;

  constructor(canvas) {
    this.canvas = canvas;
    new ResizeObserver(() => this.moved()).observe(canvas);
  }

  recolour() {
    if (!this.colours) return;
    const { groups, codes, confidence } = this.colours;
    const theme = (this.#theme = readTheme(this.canvas));
    this.palette = groups.map(([, colour]) => colour).map(visibleOn(theme.surface));
    const palette = [theme.unlabelled, ...this.palette].map(pixel);
    const shades = ramp(theme.ramp, 256);
    this.#pixels = new Uint32Array(codes.length);
    for (let i = 0; i < codes.length; i++) {
      this.#pixels[i] = this.byConfidence && codes[i] ? shades[confidence[i]] : palette[codes[i]];
    }
    this.#placeNames();
  }

  moved() {
    Object.assign(this.view, { width: this.canvas.clientWidth, height: this.canvas.clientHeight });
    this.canvas.classList.toggle("zoomed", this.view.zoom > 1);
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => this.#placeNames(), SETTLE_MS);
    this.draw();
  }

  draw() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = null;
      if (this.colours && this.view.width && this.view.height) this.#paint();
    });
  }

  screenPosition(index) {
    return this.view.toScreen(this.points.xy[2 * index], this.points.xy[2 * index + 1]);
  }

  #placeNames() {
    if (this.colours) this.#names = placeNames(this.view, this.points.xy, this.colours);
    this.draw();
  }

  #paint() {
    const { canvas, view, colours } = this;
    const theme = this.#theme;
    const ratio = Math.min(devicePixelRatio, 2);
    const [width, height] = [view.width, view.height].map((side) => Math.ceil(side * ratio));
    if (this.#image?.width !== width || this.#image.height !== height) {
      Object.assign(canvas, { width, height });
      this.#image = new ImageData(width, height);
    }
    const inputs = [this.#image, this.points, this.#pixels, view.zoom, ...view.scale, ...view.toScreen(0, 0)];
    if (inputs.some((each, at) => each !== this.#painted[at])) {
      paintDots(this.#image, view, this.points.xy, this.#pixels, theme.background);
      this.#painted = inputs;
    }
    const context = canvas.getContext("2d");
    context.putImageData(this.#image, 0, 0);
    context.setTransform(ratio, 0, 0, ratio, 0, 0);

    const outline = (colour, lineWidth) => {
      Object.assign(context, { strokeStyle: colour, lineWidth });
      context.stroke();
    };
    const size = Math.max(dotRadius(view, colours.count) + 2.5, 4);
    for (const index of colours.marked) {
      const [x, y] = this.screenPosition(index);
      context.beginPath();
      for (const [right, down] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) context.lineTo(x + right * size, y + down * size);
      context.closePath();
      context.fillStyle = (!this.byConfidence && this.palette[colours.codes[index] - 1]) || theme.surface;
      context.fill();
      outline(theme.text, 1.25);
    }
    paintNames(context, view, this.#names, theme);
    for (const [index, radius, lineWidth] of [[this.hovered, size + 1, 1.5], [this.question, size + 4, 2.5]]) {
      if (index < 0) continue;
      context.beginPath();
      context.arc(...this.screenPosition(index), radius, 0, 2 * Math.PI);
      outline(theme.surface, lineWidth + 3);
      outline(theme.text, lineWidth);
    }
    if (this.lasso.length) {
      context.beginPath();
      for (const corner of this.lasso) context.lineTo(...corner);
      context.closePath();
      outline(theme.accent, 2);
    }
  }
}

/** Custom properties hold `light-dark()`, which only a real property resolves. */
function readTheme(canvas) {
  const style = getComputedStyle(canvas);
  const colour = (name) => {
    canvas.style.color = `var(--${name})`;
    return style.color;
  };
  return {
    font: style.fontFamily,
    surface: colour("surface"),
    background: pixel(colour("surface")),
    text: colour("text"),
    accent: colour("accent"),
    unlabelled: colour("unlabelled"),
    ramp: ["unsure", "halfway", "sure"].map(colour),
  };
}
