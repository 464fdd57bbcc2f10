import assert from "node:assert/strict";
import { parseClasses } from "../../static/js/classes/parse.js";

// What is pasted, and the classes in it as "name" or "name=description".
const PASTES = [
  ["cat\r\n\r\n dog \u200b\ncat\nCat", ["cat", "dog", "Cat"]],
  ["Animals:\n- cat\n* dog: barks: loudly\n•\temu\n- [ ] yak", ["cat", "dog=barks: loudly", "emu", "yak"]],
  ["1. cat\n2) dog\n(3) emu\n4.\tyak\n5.eel", ["cat", "dog", "emu", "yak", "eel"]],
  ["Ajax\n1. FC Köln\nPSV", ["Ajax", "1. FC Köln", "PSV"]],
  ["a) cat\nb) dog", ["cat", "dog"]],
  ["e. coli\ns. aureus", ["e. coli", "s. aureus"]],
  ["-1\n0\n+1\n1.5\n+\n-", ["-1", "0", "+1", "1.5", "+", "-"]],
  ["NUM:date\n10:30\nhttp://a.b", ["NUM:date", "10:30", "http://a.b"]],
  ["Sport: golf\nSport: polo\nNews", ["Sport: golf", "Sport: polo", "News"]],
  ["1: awful\n2: fair", ["1=awful", "2=fair"]],
  ["cat\ncat: purrs\ndog:\n猫：鳴く", ["cat=purrs", "dog", "猫=鳴く"]],
  ["- **cat**: purrs\n- **dog:** barks\n---\n- `emu`", ["cat=purrs", "dog=barks", "emu"]],
  ["Name\tDescription\na: b\tc\ndog\t\"says\n\"\"woof\"\"\"\nemu\t", ["a: b=c", "dog=says \"woof\"", "emu"]],
  ["0\tcat\tpurrs\n1\tdog\tbarks", ["cat=purrs", "dog=barks"]],
  ["cat\tdog\temu", ["cat", "dog", "emu"]],
  ["cat\tpurrs", ["cat=purrs"]],
  ["['cat', 'dog', 'emu']", ["cat", "dog", "emu"]],
  ["[\n  \"cat\",\n  \"dog\"\n]", ["cat", "dog"]],
  ["cats, big", ["cats, big"]],
  ["cat: lions, tigers, pumas", ["cat=lions, tigers, pumas"]],
];

const written = ({ name, description }) => (description ? `${name}=${description}` : name);

for (const [text, expected] of PASTES) {
  Deno.test(`a pasted list is read: ${JSON.stringify(text)}`, () => {
    assert.deepEqual(parseClasses(text).classes.map(written), expected);
  });
}

Deno.test("repeats are counted, and the user's choice overrules a guess", () => {
  assert.equal(parseClasses("a\nb\na\na").repeats, 2);
  assert.deepEqual(parseClasses("1. Re: x\n2. other").readings, { numbers: true, colons: true });
  assert.deepEqual(parseClasses("1. Re: x\n2. other", { colons: false }).classes.map(written), ["Re: x", "other"]);
});
