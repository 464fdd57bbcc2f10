// Mouse, touch and keys on a scene or a picture: panning, zooming, choosing a pixel, and drawing with the brush.

const CLICK_SLACK = 5; // CSS pixels that a click may stray
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
export const ZOOMS = { "+": 2, "=": 2, "-": 0.5, Home: 0 };

const LEAST_STEP = 2; // CSS pixels between the places of a path
const MOST_PLACES = 4000;
export function listenForPointer(canvas, camera, { moved, choose, pans = () => true }) {
  const pointers = new Map();
  let strayed = 0;
  const place = (event) => [event.offsetX, event.offsetY];

  // With the focus here, the arrows would no longer undo and skip.
  canvas.onmousedown = (event) => event.preventDefault();
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    strayed = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, place(event));
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const [before, now] = [pointers.get(event.pointerId), place(event)];
    if (!before) return;
    const other = [...pointers.values()].find((point) => point !== before);
    pointers.set(event.pointerId, now);
    strayed += distance(before, now);
    if (other) camera.zoomBy((distance(now, other) || 1) / (distance(before, other) || 1), ...camera.toScene(...other));
    else if (pans()) camera.pan(now[0] - before[0], now[1] - before[1]);
    moved();
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onclick = (event) => {
    const pixel = camera.pixelAt(...place(event));
    if (pixel && strayed <= CLICK_SLACK && event.detail < 2) choose(pixel);
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.zoomBy(2 ** (-pixels / (event.ctrlKey ? 60 : 240)), ...camera.toScene(...place(event)));
    moved();
  };
}

export function listenForSceneKeys(canvas, camera, { step, zoom, choose }) {
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    const stride = event.shiftKey ? Math.ceil(camera.across / camera.scale / 10) : 1;
    if (event.key in ARROWS) step(...ARROWS[event.key].map((way) => way * stride));
    else if (event.key in ZOOMS) zoom(ZOOMS[event.key]);
    else if (event.key !== "Enter") return;
    else if (!event.repeat) choose();
    event.preventDefault();
    event.stopPropagation();
  };
}

function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/**
 * Draws a path by mouse, pen, finger or keys. Other drags, and two fingers, move the scene.
 * Returns the live `path` and `cursor`, in the scene's coordinates. `drawn(places)` is called for a finished path.
 */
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

  listenForSceneKeys(canvas, camera, { step, zoom, choose });
  canvas.addEventListener("keydown", (event) => {
    if (event.key === " ") mark();
    else if (event.key === "Escape" && brush.path.length) finish(false);
    else return;
    event.preventDefault();
    moved();
  });
  return brush;
}
