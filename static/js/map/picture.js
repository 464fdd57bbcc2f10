// What a map's canvas shows. Set its fields, then call `draw`, or `recolour` if the colours changed.

import { dotRadius, paintDots, pixel, ramp, visibleOn } from "./dots.js";
import { View } from "./view.js";

const SETTLE_MS = 120;
const MANY_MARKS = 200;

const NAME_CELL = 48; // pixels
const NAME_SAMPLE = 10_000;
const LONGEST_NAME = 22; // characters
const NAME_HEIGHT = 17;
export class Picture {
  view = new View();
  points = null; // from fetchPoints
  colours = null; // from fetchColours
  palette = []; // the groups' colours as they are shown
  question = -1; // indices of points
  hovered = -1;
  lasso = []; // positions on the screen
  region = []; // the corners of the lasso that filters the list, on the map
  #layers = []; // the indices of the points that fail the filter, and of those that pass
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
    const { groups, codes, shades, passing, byConfidence, scale } = this.colours;
    const theme = (this.#theme = readTheme(this.canvas));
    this.palette = groups.map(([, colour]) => colour).map(visibleOn(theme.surface));
    const palette = [theme.unlabelled, ...this.palette].map(pixel);
    // The strongest colour goes to the least confident, and to a column's highest values.
    const gradient = byConfidence ? ramp(theme.ramp, 256) : scale && ramp(theme.ramp, 256).reverse();
    const faint = pixel(theme.filteredOut);
    this.#pixels = new Uint32Array(codes.length);
    this.#layers = [[], []];
    for (let i = 0; i < codes.length; i++) {
      this.#pixels[i] = !passing[i] ? faint : gradient && codes[i] ? gradient[shades[i]] : palette[codes[i]];
      this.#layers[passing[i]].push(i);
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
      new Uint32Array(this.#image.data.buffer).fill(theme.background);
      const usual = dotRadius(view, colours.count);
      // A few rows that pass the filter are drawn larger, so that they can be found.
      const radii = [usual, Math.min(dotRadius(view, this.#layers[1].length), usual + 1.5)];
      this.#layers.forEach((layer, at) => paintDots(this.#image, view, this.points.xy, this.#pixels, layer, radii[at]));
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
    const marked = colours.marked.filter((index) => colours.passing[index]);
    const reach = marked.length > MANY_MARKS ? size / 2 : size;
    const trace = (index) => {
      const [x, y] = this.screenPosition(index);
      context.beginPath();
      for (const [right, down] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) context.lineTo(x + right * reach, y + down * reach);
      context.closePath();
    };
    // All edges come first, so that a crowd of marks shows its colour and not its edges.
    for (const index of marked) {
      trace(index);
      outline(theme.text, marked.length > MANY_MARKS ? 1.25 : 2.25);
    }
    for (const index of marked) {
      trace(index);
      context.fillStyle = (!colours.byConfidence && this.palette[colours.codes[index] - 1]) || theme.surface;
      context.fill();
    }
    paintNames(context, view, this.#names, theme);
    for (const [index, radius, lineWidth] of [[this.hovered, size + 1, 1.5], [this.question, size + 4, 2.5]]) {
      if (index < 0) continue;
      context.beginPath();
      context.arc(...this.screenPosition(index), radius, 0, 2 * Math.PI);
      outline(theme.surface, lineWidth + 3);
      outline(theme.text, lineWidth);
    }
    const corners = this.lasso.length ? this.lasso : this.region.map(([x, y]) => view.toScreen(x, y));
    if (corners.length) {
      context.beginPath();
      for (const corner of corners) context.lineTo(...corner);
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
    filteredOut: colour("filtered-out"),
    ramp: ["unsure", "halfway", "sure"].map(colour),
  };
}

/** Places each group's name where its points are densest, so that colour is not the only cue. The largest comes first. */
function placeNames(view, xy, { codes, groups, passing }) {
  const cells = new Map();
  const stride = Math.ceil(codes.length / NAME_SAMPLE);
  const [across, down] = view.scale;
  const [left, top] = view.toScreen(0, 0);
  for (let i = 0; i < codes.length; i++) {
    // The sample is drawn by a hash, since every nth row would be biased where rows come in a repeating order.
    if (!groups[codes[i] - 1] || !passing[i] || (Math.imul(i, 0x9e3779b1) >>> 16) % stride) continue;
    const x = left + xy[2 * i] * across;
    const y = top + xy[2 * i + 1] * down;
    if (x < 0 || y < 0 || x > view.width || y > view.height) continue;
    const key = (codes[i] * 256 + Math.floor(x / NAME_CELL)) * 256 + Math.floor(y / NAME_CELL);
    if (!cells.has(key)) cells.set(key, { code: codes[i], count: 0, x: 0, y: 0 });
    const cell = cells.get(key);
    cell.count += 1;
    cell.x += xy[2 * i];
    cell.y += xy[2 * i + 1];
  }
  const names = new Map();
  for (const { code, count, x, y } of [...cells.values()].sort((a, b) => b.count - a.count)) {
    if (!names.has(code)) names.set(code, { text: shortened(groups[code - 1][0]), x: x / count, y: y / count });
  }
  return [...names.values()];
}

function shortened(name) {
  const characters = [...name];
  return characters.length > LONGEST_NAME ? `${characters.slice(0, LONGEST_NAME - 1).join("")}…` : name;
}

/** A name that would cover another is left out, until zooming makes room. */
function paintNames(context, view, names, theme) {
  Object.assign(context, { font: `600 12px ${theme.font}`, textAlign: "center", textBaseline: "middle" });
  const taken = [];
  for (const name of names) {
    const half = context.measureText(name.text).width / 2 + 4;
    let [x, y] = view.toScreen(name.x, name.y);
    if (x < 0 || y < 0 || x > view.width || y > view.height) continue;
    x = Math.min(Math.max(x, half), view.width - half);
    y = Math.max(y - NAME_HEIGHT, NAME_HEIGHT / 2); // above the densest spot, where the answers' marks tend to be
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < NAME_HEIGHT)) continue;
    taken.push({ x, y, half });
    context.beginPath();
    context.roundRect(x - half, y - NAME_HEIGHT / 2, 2 * half, NAME_HEIGHT, 4);
    Object.assign(context, { fillStyle: theme.surface, globalAlpha: 0.82 });
    context.fill();
    Object.assign(context, { fillStyle: theme.text, globalAlpha: 1 });
    context.fillText(name.text, x, y + 0.5);
  }
}
