import assert from "node:assert/strict";
import { View } from "../../static/js/map/view.js";
import { Camera } from "../../static/js/views/camera.js";

const rounded = (place) => place.map((at) => Number(at.toFixed(6)));

Deno.test("the map keeps the point under the pointer as it zooms, and finds the nearest within reach", () => {
  const view = Object.assign(new View(), { width: 228, height: 228 });
  assert.deepEqual(view.toScreen(0.25, 1), [64, 214]);
  view.zoomBy(4, 64, 114);
  assert.deepEqual(rounded(view.toMap(64, 114)), [0.25, 0.5]);
  const points = [0.5, 0.5, 0.26, 0.5];
  assert.deepEqual([7, 9].map((reach) => view.nearest(points, 64, 114, reach)), [-1, 1]);
});

Deno.test("a scene's camera finds pixels, and cannot leave the scene", () => {
  const camera = new Camera(40, 20);
  camera.resize(400, 400);
  assert.deepEqual([camera.pixelAt(15, 105), camera.pixelAt(15, 95)], [[1, 0], null]);
  camera.zoomBy(1000, 20, 10);
  assert.equal(camera.scale, 50); // eight pixels across
  camera.pan(1e6, 1e6);
  assert.deepEqual(camera.toScene(0, 0), [0, 0]);
});
