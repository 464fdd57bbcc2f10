// Drawing a scene's layers and marks on a canvas.

/** A layer is an image whose corner is at the scene's `x`, `y`, and whose pixels are `step` wide. */
export function paint(canvas, camera, layers) {
  canvas.width = Math.round(camera.across * devicePixelRatio);
  canvas.height = Math.round(camera.down * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.beginPath();
  pen.rect(...camera.toCanvas(0, 0), camera.width * camera.scale, camera.height * camera.scale);
  pen.clip();
  for (const { image, x = 0, y = 0, step = 1 } of layers.filter((layer) => layer?.image)) {
    const size = step * camera.scale;
    pen.imageSmoothingEnabled = size < 1;
    pen.drawImage(image, ...camera.toCanvas(x, y), image.width * size, image.height * size);
  }
  return pen;
}

/** The ground keeps only its shading: its hues would mix with the labels' into those of other classes. */
export function paintLabels(pen, camera, { image, step }, opacity) {
  const place = [...camera.toCanvas(0, 0), ...[image.width, image.height].map((side) => side * step * camera.scale)];
  pen.save();
  pen.imageSmoothingEnabled = false;
  Object.assign(pen, { globalCompositeOperation: "color", globalAlpha: Math.min(1, 2 * opacity) });
  pen.drawImage(image, ...place);
  Object.assign(pen, { globalCompositeOperation: "source-over", globalAlpha: opacity });
  pen.drawImage(image, ...place);
  pen.restore();
}

export function crosshair(pen, camera, [x, y]) {
  const [left, top] = camera.toCanvas(x + 0.5, y + 0.5);
  const radius = Math.max(9, camera.scale * 0.75 + 3);
  const path = new Path2D(
    `M0 ${top}H${left - radius}M${left + radius} ${top}H${camera.across}` +
      `M${left} 0V${top - radius}M${left} ${top + radius}V${camera.down}`,
  );
  path.moveTo(left + radius, top);
  path.arc(left, top, radius, 0, 2 * Math.PI);
  outline(pen, path);
}

export function box(pen, camera, [x, y]) {
  const [left, top] = camera.toCanvas(x + 0.5, y + 0.5);
  const side = Math.max(camera.scale, 5) + 2;
  const path = new Path2D();
  path.rect(left - side / 2, top - side / 2, side, side);
  outline(pen, path);
}

/** White on black shows on any colour. */
function outline(pen, path, weight = 1) {
  for (const [strokeStyle, lineWidth] of [["#0009", 3 * weight], ["#fff", 1.25 * weight]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).stroke(path);
  }
}

/** Painted pixels: more solid than any guess, and edged so that they stand out from a guess of their own colour. */
export function paintAnswers(pen, camera, { image, step }) {
  const place = [...camera.toCanvas(0, 0), ...[image.width, image.height].map((side) => side * step * camera.scale)];
  pen.save();
  Object.assign(pen, { imageSmoothingEnabled: false, globalAlpha: 0.85, shadowColor: "#000", shadowBlur: 3 });
  pen.drawImage(image, ...place);
  pen.restore();
}

/** `rows` lists the answered pixels by colour. */
export function dots(pen, camera, rows) {
  const radius = Math.min(Math.max(camera.scale * 0.6, 4), 8);
  for (const [fillStyle, listed] of Object.entries(rows)) {
    const path = new Path2D();
    for (const row of listed) {
      const [left, top] = camera.toCanvas((row % camera.width) + 0.5, Math.floor(row / camera.width) + 0.5);
      path.moveTo(left + radius, top);
      path.arc(left, top, radius, 0, 2 * Math.PI);
    }
    Object.assign(pen, { fillStyle }).fill(path);
    outline(pen, path, 0.7);
  }
}

/** A stroke of the brush, or without a radius an outline, before the server has turned it into pixels. */
export function drawing(pen, camera, { places, radius, colour }) {
  if (!places.length) return;
  const path = new Path2D();
  const [left, top] = camera.toCanvas(...places[0]);
  path.moveTo(left - 0.01, top); // a path of no length is not drawn
  for (const place of places) path.lineTo(...camera.toCanvas(...place));
  pen.save();
  Object.assign(pen, { globalAlpha: 0.6, lineCap: "round", lineJoin: "round", fillStyle: colour, strokeStyle: colour });
  if (radius === null) {
    pen.fill(path);
    outline(Object.assign(pen, { globalAlpha: 1 }), path);
  } else {
    Object.assign(pen, { lineWidth: 2 * radius * camera.scale }).stroke(path);
  }
  pen.restore();
}
