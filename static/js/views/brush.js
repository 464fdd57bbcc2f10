// Drawing a path on a scene by mouse, pen, finger or keys. Other drags, and two fingers, move the scene.

import { listenForKeys, listenForPointer } from "./gestures.js";

const LEAST_STEP = 2; // CSS pixels between the places of a path
const MOST_PLACES = 4000;

/** Returns the live `path` and `cursor`, in the scene's coordinates. `drawn(places)` is called for a finished path. */
export function listenForBrush(canvas, camera, { draws, moved, drawn }) {
  const brush = { path: [], cursor: null, byKeys: false, zoom };
  let holder = null; // the pointer that draws
  const middle = () => brush.cursor ?? [camera.x, camera.y];

  function zoom(factor) {
    camera.zoomBy(factor, ...middle());
    moved();
  }

  function add(place) {
    brush.path.push(place.map((at) => Math.round(at * 100) / 100));
    if (brush.path.length > MOST_PLACES) brush.path = brush.path.filter((_, at) => at % 2 === 0);
  }

  function finish(keep) {
    const places = brush.path;
    [brush.path, holder] = [[], null];
    if (keep && places.length) drawn(places);
    moved();
  }

  listenForPointer(canvas, camera, { moved, choose() {}, pans: () => holder === null });
  const placeOf = (event) => camera.toScene(event.offsetX, event.offsetY);
  canvas.addEventListener("pointerdown", (event) => {
    canvas.focus({ preventScroll: true });
    if (!event.isPrimary) return finish(false);
    if (event.button !== 0 || event.shiftKey || !draws()) return;
    [holder, brush.path] = [event.pointerId, []];
    // A thin brush between the centres of pixels would cover none.
    add(placeOf(event).map((at) => Math.floor(at) + 0.5));
    moved();
  });
  canvas.addEventListener("pointermove", (event) => {
    Object.assign(brush, { cursor: placeOf(event), byKeys: false });
    const last = event.pointerId === holder && brush.path.at(-1);
    if (last && Math.hypot(last[0] - brush.cursor[0], last[1] - brush.cursor[1]) * camera.scale >= LEAST_STEP) add(brush.cursor);
    moved();
  });
  canvas.addEventListener("pointerup", (event) => event.pointerId === holder && finish(true));
  canvas.addEventListener("pointercancel", () => finish(false));
  canvas.addEventListener("pointerleave", () => {
    brush.cursor = null;
    moved();
  });

  function step(right, down) {
    const pixel = camera.nearestPixel(Math.floor(middle()[0]) + right, Math.floor(middle()[1]) + down);
    Object.assign(brush, { cursor: pixel.map((at) => at + 0.5), byKeys: true });
    camera.reveal(...pixel);
    moved();
  }

  function mark() {
    step(0, 0);
    if (draws()) add(brush.cursor);
  }

  function choose() {
    mark();
    finish(true);
  }

  listenForKeys(canvas, camera, { step, zoom, choose });
  canvas.addEventListener("keydown", (event) => {
    if (event.key === " ") mark();
    else if (event.key === "Escape" && brush.path.length) finish(false);
    else return;
    event.preventDefault();
    moved();
  });
  return brush;
}
