// The map's dots and their colours. Dots are written straight into a pixel buffer, which is far quicker than a canvas
// path for each and needs no WebGL.

const OPACITY = 0.85;

const LEAST_ON_DARK = 4;
const LEAST_ON_LIGHT = 1.5;
const probe = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });

/** A CSS colour as one pixel of a buffer. */
export function pixel(colour) {
  probe.fillStyle = colour;
  probe.fillRect(0, 0, 1, 1);
  return new Uint32Array(probe.getImageData(0, 0, 1, 1).data.buffer)[0];
}

/** `count` pixels that run evenly through `colours`. */
export function ramp(colours, count) {
  const strip = new OffscreenCanvas(count, 1).getContext("2d", { willReadFrequently: true });
  const gradient = strip.createLinearGradient(0, 0, count, 0);
  colours.forEach((colour, i) => gradient.addColorStop(i / (colours.length - 1), colour));
  strip.fillStyle = gradient;
  strip.fillRect(0, 0, count, 1);
  return new Uint32Array(strip.getImageData(0, 0, count, 1).data.buffer);
}

/** Dots shrink as the map gets crowded, which also bounds the time to paint them. */
export function dotRadius(view, count) {
  const room = Math.sqrt((view.width * view.height) / count);
  return Math.min(Math.max(0.19 * room * view.zoom ** 0.6, 0.6), 4.5);
}

/** A disc with a soft edge: offsets into the buffer, and their opacities out of 256. */
function stamp(radius, width) {
  const reach = Math.ceil(radius - 0.5);
  const offsets = [];
  const opacities = [];
  for (let down = -reach; down <= reach; down++) {
    for (let right = -reach; right <= reach; right++) {
      const cover = Math.min(radius + 0.5 - Math.hypot(right, down), 1);
      if (cover < 0.08) continue;
      offsets.push(down * width + right);
      opacities.push(256 * OPACITY * cover);
    }
  }
  return { reach, offsets: Int32Array.from(offsets), opacities: Int32Array.from(opacities) };
}

/** Paints the points with these `indices` over what `image` holds. */
export function paintDots(image, view, xy, colours, indices, radius) {
  const { width, height } = image;
  const pixels = new Uint32Array(image.data.buffer);
  const ratio = width / view.width;
  const { reach, offsets, opacities } = stamp(ratio * radius, width);
  const [across, down] = view.scale.map((scale) => scale * ratio);
  const [left, top] = view.toScreen(0, 0).map((place) => place * ratio);
  for (const i of indices) {
    const x = left + xy[2 * i] * across;
    const y = top + xy[2 * i + 1] * down;
    if (x < reach || y < reach || x >= width - reach || y >= height - reach) continue;
    const centre = (y | 0) * width + (x | 0);
    // Red and blue are blended in one multiplication.
    const redBlue = colours[i] & 0xff00ff;
    const green = colours[i] & 0xff00;
    for (let j = 0; j < offsets.length; j++) {
      const at = centre + offsets[j];
      const over = opacities[j];
      const under = pixels[at];
      pixels[at] =
        0xff000000 |
        (((Math.imul(redBlue, over) + Math.imul(under & 0xff00ff, 256 - over)) >>> 8) & 0xff00ff) |
        (((green * over + (under & 0xff00) * (256 - over)) >>> 8) & 0xff00);
    }
  }
}

const channelsOf = (colour) => [...new Uint8Array(Uint32Array.of(pixel(colour)).buffer, 0, 3)];

/** WCAG's relative luminance, plus the 0.05 of its contrast ratio. */
function brightness(channels) {
  const [red, green, blue] = channels.map((byte) => (byte <= 10 ? byte / 3294 : ((byte / 255 + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
}

/**
 * Returns a function that lightens or darkens a colour until small dots of it show on `background`.
 * It scales the channels, since mixing with white would make the classes' colours look alike.
 */
export function visibleOn(background) {
  const ground = brightness(channelsOf(background));
  return (colour) => {
    let channels = channelsOf(colour);
    if (ground < 0.2) {
      while (brightness(channels) < LEAST_ON_DARK * ground) channels = channels.map((byte) => Math.min(255, 1.04 * byte + 1));
    } else {
      while (LEAST_ON_LIGHT * brightness(channels) > ground) channels = channels.map((byte) => 0.98 * byte);
    }
    return `rgb(${channels.map(Math.round).join(" ")})`;
  };
}
