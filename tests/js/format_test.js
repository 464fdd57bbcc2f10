import assert from "node:assert/strict";
import { counted, percentage } from "../../static/js/format.js";

Deno.test("a share is never rounded to none or to all", () => {
  assert.deepEqual([0, 0.004, 0.01, 0.456, 0.99, 0.996, 1].map(percentage), ["0%", "<1%", "1%", "46%", "99%", ">99%", "100%"]);
});

Deno.test("counts are grouped, and take the plural", () => {
  assert.deepEqual([counted(1, "row"), counted(1200, "row"), counted(0, "class", "classes")], ["1 row", "1,200 rows", "0 classes"]);
});
