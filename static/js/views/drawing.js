// Drawing a scene's layers and marks on a canvas.

const MANY_DOTS = 100;

/** Clears `canvas`, and returns a context that draws in CSS pixels at the screen's full resolution. */
export function blankContext(canvas, camera) {
  canvas.width = Math.round(camera.across * devicePixelRatio);
  canvas.height = Math.round(camera.down * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** A layer is an image whose corner is at the scene's `x`, `y`, and whose pixels are `step` wide. */
export function drawLayers(canvas, camera, layers) {
  const context = blankContext(canvas, camera);
  context.beginPath();
  context.rect(...camera.toCanvas(0, 0), camera.width * camera.scale, camera.height * camera.scale);
  context.clip();
  for (const { image, x = 0, y = 0, step = 1 } of layers.filter((layer) => layer?.image)) {
    const size = step * camera.scale;
    context.imageSmoothingEnabled = size < 1;
    context.drawImage(image, ...camera.toCanvas(x, y), image.width * size, image.height * size);
  }
  return context;
}

/** Under the labels the scene keeps only its shading. Its hues would mix with theirs, and look like other classes. */
export function drawLabels(context, camera, { image, step }, opacity) {
  const place = [...camera.toCanvas(0, 0), ...[image.width, image.height].map((side) => side * step * camera.scale)];
  context.save();
  context.imageSmoothingEnabled = false;
  Object.assign(context, { globalCompositeOperation: "color", globalAlpha: Math.min(1, 2 * opacity) });
  context.drawImage(image, ...place);
  Object.assign(context, { globalCompositeOperation: "source-over", globalAlpha: opacity });
  context.drawImage(image, ...place);
  context.restore();
}

export function drawCrosshair(context, camera, [x, y]) {
  const [left, top] = camera.toCanvas(x + 0.5, y + 0.5);
  const radius = Math.max(9, camera.scale * 0.75 + 3);
  const path = new Path2D(
    `M0 ${top}H${left - radius}M${left + radius} ${top}H${camera.across}` +
      `M${left} 0V${top - radius}M${left} ${top + radius}V${camera.down}`,
  );
  path.moveTo(left + radius, top);
  path.arc(left, top, radius, 0, 2 * Math.PI);
  outline(context, path);
}

export function drawBox(context, camera, [x, y]) {
  const [left, top] = camera.toCanvas(x + 0.5, y + 0.5);
  const side = Math.max(camera.scale, 5) + 2;
  const path = new Path2D();
  path.rect(left - side / 2, top - side / 2, side, side);
  outline(context, path);
}

/** White on black shows on any colour. */
function outline(context, path, weight = 1) {
  for (const [strokeStyle, lineWidth] of [["#0009", 3 * weight], ["#fff", 1.25 * weight]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
  }
}

/** Painted pixels: more solid than any guess, and edged so that they stand out from a guess of their own colour. */
export function drawAnswers(context, camera, { image, step }) {
  const place = [...camera.toCanvas(0, 0), ...[image.width, image.height].map((side) => side * step * camera.scale)];
  context.save();
  Object.assign(context, { imageSmoothingEnabled: false, globalAlpha: 0.85, shadowColor: "#000", shadowBlur: 3 });
  context.drawImage(image, ...place);
  context.restore();
}

/** `rows` lists the answered pixels by colour. Many dots shrink to their pixels, and no edge covers another dot. */
export function drawDots(context, camera, rows) {
  const crowded = Object.values(rows).flat().length > MANY_DOTS;
  const radius = crowded ? Math.max(camera.scale * 0.72, 1.5) : Math.min(Math.max(camera.scale * 0.6, 4), 8);
  const paths = Object.values(rows).map((listed) => {
    const path = new Path2D();
    for (const row of listed) {
      const [left, top] = camera.toCanvas((row % camera.width) + 0.5, Math.floor(row / camera.width) + 0.5);
      path.moveTo(left + radius, top);
      path.arc(left, top, radius, 0, 2 * Math.PI);
    }
    return path;
  });
  for (const path of paths) {
    if (crowded) Object.assign(context, { strokeStyle: "#0009", lineWidth: 1 }).stroke(path);
    else outline(context, path, 1.2);
  }
  Object.keys(rows).forEach((fillStyle, at) => Object.assign(context, { fillStyle }).fill(paths[at]));
}

/**
 * A stroke of the brush, or without a radius an outline, before the server has turned it into pixels.
 * @param {CanvasRenderingContext2D} context
 * @param {import("./camera.js").Camera} camera
 */
export function drawStroke(context, camera, { places, radius, colour }) {
  if (!places.length) return;
  const path = new Path2D();
  const [left, top] = camera.toCanvas(places[0][0], places[0][1]);
  path.moveTo(left - 0.01, top); // a path of no length is not drawn
  for (const [x, y] of places) path.lineTo(...camera.toCanvas(x, y));
  context.save();
  Object.assign(context, { globalAlpha: 0.6, lineCap: "round", lineJoin: "round", fillStyle: colour, strokeStyle: colour });
  if (radius === null) {
    context.fill(path);
    outline(Object.assign(context, { globalAlpha: 1 }), path);
  } else {
    Object.assign(context, { lineWidth: 2 * radius * camera.scale }).stroke(path);
  }
  context.restore();
}
