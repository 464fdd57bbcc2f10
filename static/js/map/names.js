// The groups' names, written where each is thickest, so that colour is not the only cue.

const CELL = 48; // pixels
const SAMPLE = 10_000;
const LONGEST = 22; // characters
const LINE = 17;

/** For each group in view, the largest first: its name and a position on the map. */
export function placeNames(view, xy, { codes, groups }) {
  const cells = new Map();
  const stride = Math.ceil(codes.length / SAMPLE);
  const [across, down] = view.scale;
  const [left, top] = view.toScreen(0, 0);
  for (let i = 0; i < codes.length; i++) {
    // Scattered, not every nth: rows often come in a repeating order.
    if (!codes[i] || (Math.imul(i, 0x9e3779b1) >>> 16) % stride) continue;
    const x = left + xy[2 * i] * across;
    const y = top + xy[2 * i + 1] * down;
    if (x < 0 || y < 0 || x > view.width || y > view.height) continue;
    const key = (codes[i] * 256 + Math.floor(x / CELL)) * 256 + Math.floor(y / CELL);
    if (!cells.has(key)) cells.set(key, { code: codes[i], count: 0, x: 0, y: 0 });
    const cell = cells.get(key);
    cell.count += 1;
    cell.x += xy[2 * i];
    cell.y += xy[2 * i + 1];
  }
  const names = new Map();
  for (const { code, count, x, y } of [...cells.values()].sort((a, b) => b.count - a.count)) {
    if (!names.has(code)) names.set(code, { text: shortened(groups[code - 1][0]), x: x / count, y: y / count });
  }
  return [...names.values()];
}

function shortened(name) {
  const characters = [...name];
  return characters.length > LONGEST ? `${characters.slice(0, LONGEST - 1).join("")}…` : name;
}

/** A name that would cover another is left out, until zooming makes room. */
export function paintNames(context, view, names, theme) {
  Object.assign(context, { font: `600 12px ${theme.font}`, textAlign: "center", textBaseline: "middle" });
  const taken = [];
  for (const name of names) {
    const half = context.measureText(name.text).width / 2 + 4;
    let [x, y] = view.toScreen(name.x, name.y);
    if (x < 0 || y < 0 || x > view.width || y > view.height) continue;
    x = Math.min(Math.max(x, half), view.width - half);
    y = Math.max(y - LINE, LINE / 2); // the thickest spot itself is where the answers tend to be
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < LINE)) continue;
    taken.push({ x, y, half });
    context.beginPath();
    context.roundRect(x - half, y - LINE / 2, 2 * half, LINE, 4);
    Object.assign(context, { fillStyle: theme.surface, globalAlpha: 0.82 });
    context.fill();
    Object.assign(context, { fillStyle: theme.text, globalAlpha: 1 });
    context.fillText(name.text, x, y + 0.5);
  }
}
