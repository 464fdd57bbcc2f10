// Which part of a scene a canvas shows. Scene coordinates count pixels from the top left corner.

const FEWEST_PIXELS = 8; // across the canvas, when zoomed right in

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Camera {
  zoom = 1; // 1 fits the whole scene

  constructor(width, height) {
    this.width = width;
    this.height = height;
    this.x = width / 2; // the point at the canvas's centre
    this.y = height / 2;
  }

  /** The canvas's size in CSS pixels. */
  resize(across, down) {
    this.across = across;
    this.down = down;
    this.#limit();
  }

  get scale() {
    return this.zoom * Math.min(this.across / this.width, this.down / this.height);
  }

  /** @returns {[number, number]} */
  toCanvas(x, y) {
    return [(x - this.x) * this.scale + this.across / 2, (y - this.y) * this.scale + this.down / 2];
  }

  /** @returns {[number, number]} */
  toScene(left, top) {
    return [(left - this.across / 2) / this.scale + this.x, (top - this.down / 2) / this.scale + this.y];
  }

  /** The pixel at a place on the canvas, or null beside the scene. */
  pixelAt(left, top) {
    const [x, y] = this.toScene(left, top).map(Math.floor);
    return x >= 0 && x < this.width && y >= 0 && y < this.height ? [x, y] : null;
  }

  nearestPixel(x, y) {
    return [clamp(x, 0, this.width - 1), clamp(y, 0, this.height - 1)];
  }

  /** The scene's point `x`, `y` stays where it is on the canvas. */
  zoomBy(factor, x, y) {
    const before = this.zoom;
    this.zoom = clamp(before * factor, 1, Math.max(this.width, this.height, FEWEST_PIXELS) / FEWEST_PIXELS);
    this.centre(x + ((this.x - x) * before) / this.zoom, y + ((this.y - y) * before) / this.zoom);
  }

  pan(left, top) {
    this.centre(this.x - left / this.scale, this.y - top / this.scale);
  }

  centre(x, y) {
    Object.assign(this, { x, y });
    this.#limit();
  }

  /** Moves only if the pixel is out of sight or near the edge. */
  reveal(x, y) {
    const [left, top] = this.toCanvas(x + 0.5, y + 0.5);
    const offCentre = Math.max(Math.abs(left / this.across - 0.5), Math.abs(top / this.down - 0.5));
    if (offCentre > 0.4) this.centre(x + 0.5, y + 0.5);
  }

  #limit() {
    const within = (at, side, seen) => (seen >= side ? side / 2 : clamp(at, seen / 2, side - seen / 2));
    this.x = within(this.x, this.width, this.across / this.scale);
    this.y = within(this.y, this.height, this.down / this.scale);
  }
}
