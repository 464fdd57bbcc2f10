// Which part of the map, a unit square, is on screen. Screen positions are in CSS pixels.

const MARGIN = 14;
const MOST_ZOOM = 200;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class View {
  width = 0;
  height = 0;
  zoom = 1;
  x = 0.5; // the centre
  y = 0.5;
  extent = [1, 1];

  /** Pixels to a unit of the map, across and down. The axes mean nothing, so they may stretch a little. */
  get scale() {
    const across = Math.max(1, this.width - 2 * MARGIN) / this.extent[0];
    const down = Math.max(1, this.height - 2 * MARGIN) / this.extent[1];
    return [this.zoom * Math.min(across, 1.5 * down), this.zoom * Math.min(down, 1.5 * across)];
  }

  /** The points are centred on the square, but fill only one of its sides. */
  enclose(xy) {
    this.extent = [0.01, 0.01];
    for (let i = 0; i < xy.length; i++) this.extent[i & 1] = Math.max(this.extent[i & 1], 2 * xy[i] - 1);
    this.fit();
  }

  fit() {
    Object.assign(this, { zoom: 1, x: 0.5, y: 0.5 });
  }

  /** @returns {[number, number]} */
  toScreen(x, y) {
    const [across, down] = this.scale;
    return [(x - this.x) * across + this.width / 2, (y - this.y) * down + this.height / 2];
  }

  /** @returns {[number, number]} */
  toMap(left, top) {
    const [across, down] = this.scale;
    return [(left - this.width / 2) / across + this.x, (top - this.height / 2) / down + this.y];
  }

  pan(right, down) {
    const scale = this.scale;
    this.x = clamp(this.x - right / scale[0], 0, 1);
    this.y = clamp(this.y - down / scale[1], 0, 1);
  }

  /** What lies at (`left`, `top`) stays there. */
  zoomBy(factor, left = this.width / 2, top = this.height / 2) {
    const held = this.toMap(left, top);
    this.zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    const now = this.toScreen(...held);
    this.pan(left - now[0], top - now[1]);
    if (this.zoom === 1 && factor < 1) this.fit();
  }

  /** The index of the point nearest (`left`, `top`) within `reach`, or -1. */
  nearest(xy, left, top, reach) {
    const [x, y] = this.toMap(left, top);
    const [across, down] = this.scale;
    let best = -1;
    let least = reach * reach;
    for (let i = 0; i < xy.length; i += 2) {
      const distance = ((xy[i] - x) * across) ** 2 + ((xy[i + 1] - y) * down) ** 2;
      if (distance < least) {
        best = i / 2;
        least = distance;
      }
    }
    return best;
  }
}
