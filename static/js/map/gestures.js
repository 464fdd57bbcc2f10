// Mouse, touch and keys on a map's canvas.

const CLICK_SLOP = 5; // pixels
const KEY_STEP = 40;
export const ZOOM_STEP = 1.6;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP };

const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** `hover` and `choose` get a position and a reach, and `enclose` the corners of a lasso. */
export function listenForGestures(picture, { hover, leave, choose, lassoing, enclose }) {
  const { canvas, view } = picture;
  const pointers = new Map();
  let start, dragged;
  const position = (event) => [event.offsetX, event.offsetY];
  const reach = (event) => (event.pointerType === "touch" ? 24 : 12);
  function moved() {
    leave();
    picture.moved();
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, (start = position(event)));
    dragged = pointers.size > 1;
    picture.lasso = !dragged && lassoing(event) ? [start] : [];
  });

  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), position(event)];
    if (!before) return hover(now, reach(event));
    dragged ||= apart(start, now) > CLICK_SLOP;
    if (!dragged) return;
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((place) => place !== now);
    if (picture.lasso.length) picture.lasso.push(now);
    else if (other) view.zoomBy(apart(now, other) / (apart(before, other) || 1), ...other);
    else view.pan(now[0] - before[0], now[1] - before[1]);
    moved();
  });

  function release(event) {
    if (!pointers.delete(event.pointerId)) return;
    const corners = picture.lasso.splice(0);
    picture.draw();
    if (event.type === "pointercancel") return;
    if (!dragged) choose(start, reach(event));
    else if (corners.length > 2) enclose(corners);
  }
  canvas.addEventListener("pointerup", release);
  canvas.addEventListener("pointercancel", release);
  canvas.addEventListener("pointerleave", leave);
  canvas.addEventListener("blur", leave);

  function wheel(event) {
    if (view.zoom === 1 && event.deltaY >= 0 && !event.ctrlKey) return; // the page scrolls on
    event.preventDefault();
    // A trackpad's pinch arrives as small steps with Ctrl.
    const step = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    view.zoomBy(Math.exp(-Math.max(-250, Math.min(step, 250)) / 400), ...position(event));
    moved();
  }
  canvas.addEventListener("wheel", wheel, { passive: false });

  canvas.addEventListener("keydown", (event) => {
    const { key } = event;
    const { width, height } = view;
    const centre = [width / 2, height / 2];
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    if (key in ARROWS) view.pan(...ARROWS[key].map((sign) => sign * KEY_STEP));
    else if (key in ZOOMS) view.zoomBy(ZOOMS[key]);
    else if (key === "Home") view.fit();
    else if (key !== "Enter") return;
    else if (lassoing(event)) enclose([[0, 0], [width, 0], [width, height], [0, height]]);
    else choose(centre, Infinity);
    event.preventDefault();
    event.stopPropagation(); // on the labelling page, arrows also undo and skip
    picture.moved();
    if (key !== "Enter") hover(centre, Infinity);
  });
}
