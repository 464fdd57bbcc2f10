import assert from "node:assert/strict";
import { begins, choiceOf, matches, named, nearMisses, tidy, twinKey } from "../../static/js/answering/names.js";

const classesOf = (...names) => names.map((name) => ({ name }));
const namesOf = (classes) => classes.map(({ name }) => name);

Deno.test("a name is trimmed and composed as on the server", () => {
  assert.equal(tidy(" \u200bCafe\u0301 fee\n"), "Café fee");
});

Deno.test("near twins differ only in case, accents, joins, a plural s or a full stop", () => {
  for (const twin of ["Café fee", "cafe_fee", "CAFE-FEES", "cafefee."]) assert.equal(twinKey(twin), "cafefee");
  for (const [one, other] of [["1", "-1"], ["a", "as"], ["1 2", "12"], ["c", "c++"]]) assert.notEqual(twinKey(one), twinKey(other));
});

Deno.test("a merged name means the class that took it over", () => {
  const classes = [{ name: "cat", merged: [{ name: "kitten" }] }, { name: "dog", merged: [] }];
  assert.deepEqual(["dog ", "kitten", "Dog"].map((text) => named(classes, text)?.name), ["dog", "cat", undefined]);
});

Deno.test("only the beginning of a name lets Enter pick it", () => {
  const picks = ([name, text]) => begins({ name }, text);
  assert.deepEqual([["irrelevant", "IRR"], ["card_payment_7", "Card payment 7"]].map(picks), [true, true]);
  assert.deepEqual([["irrelevant", "relevant"], ["not spam", "spam"], ["1", "-1"], ["a_b", "_"], ["a", ""]].filter(picks), []);
});

Deno.test("matches run from the exact name to a part of a word", () => {
  const classes = classesOf("coffee", "top_up_fee", "fees", "Fee", "fee", "tea");
  assert.deepEqual(namesOf(matches(classes, "fee")), ["fee", "Fee", "fees", "top_up_fee", "coffee"]);
  assert.deepEqual(namesOf(matches(classes, "fee top")), ["top_up_fee"]);
});

Deno.test("a misspelling finds its class and no other", () => {
  assert.deepEqual(namesOf(nearMisses(classesOf("card_payment", "top_up_fee"), "top_up_fea")), ["top_up_fee"]);
});

Deno.test("the API is told a known class by its ID, and a new one by its name", () => {
  assert.deepEqual([{ id: 3, name: "a" }, { name: "b" }].map(choiceOf), [{ class_id: 3 }, { label: "b" }]);
});
