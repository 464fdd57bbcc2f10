// A class's colour as the map shows it: lighter or darker where small dots of it would vanish.

import { pixel } from "./dots.js";

const LEAST_ON_DARK = 4;
const LEAST_ON_LIGHT = 1.5;

const channelsOf = (colour) => [...new Uint8Array(Uint32Array.of(pixel(colour)).buffer, 0, 3)];

/** WCAG's relative luminance, plus the 0.05 of its contrast ratio. */
function brightness(channels) {
  const [red, green, blue] = channels.map((byte) => (byte <= 10 ? byte / 3294 : ((byte / 255 + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
}

/** Scaling keeps the hue strong, so that classes stay apart as they would not if mixed with white. */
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
