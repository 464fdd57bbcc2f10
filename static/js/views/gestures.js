// Mouse, touch and keys on the picture of a scene.

const CLICK_SLACK = 5; // CSS pixels that a click may stray
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 2, "=": 2, "-": 0.5, Home: 0 };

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

export function listenForKeys(canvas, camera, { step, zoom, choose }) {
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
