import assert from "node:assert/strict";
import { LoggedOut, Outage, Refusal, coalesced, failure } from "../../static/js/http.js";

Deno.test("a failure that a later try may mend is an outage, and any other a refusal", () => {
  const kindOf = (status) => failure(status, '{"detail": "No."}').constructor;
  assert.deepEqual([401, 408, 429, 500, 503].map(kindOf), [LoggedOut, ...Array(4).fill(Outage)]);
  assert.deepEqual([403, 404, 409, 422].map(kindOf), Array(4).fill(Refusal));
  assert.equal(failure(409, '{"detail": "No."}').message, "No.");
  assert.equal(failure(422, '{"detail": []}').message, "The server replied with error 422.");
});

Deno.test("calls before a run share it, and calls during it share one more", async () => {
  let runs = 0;
  const call = coalesced(() => {
    if (++runs > 1) return;
    call();
    call();
  });
  await Promise.all([call(), call()]);
  assert.equal(runs, 2);
});
