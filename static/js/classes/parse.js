// Reads a list of classes as people paste it: from notes, a document, a spreadsheet or code.

const BLANK = /^[\s\u200b]+|[\s\u200b]+$/g;
const BULLET = /^(?:[-*+–—](?:\s+|$)(?:\[[ xX]\]\s+)?|[•◦▪▫‣·●○■□\uf0a7\uf0b7]\s*)/;
const NUMBER = /^(?:\(?(?:\d+|[a-z])[.)]\s+|\(?\d+[.)](?=\p{L})|\d+(?:\.\d+)+\.?\t|\d+\t)(?=\s*\S)/u;
const COLON = /^(.+?)(?::(?:\s+|$)|：\s*)(.*)$/s; // not the colons of 10:30 or NUM:date
const WRAPPED = /^(?:\*\*(.+)\*\*|`([^`]+)`|"([^"]+)"|'([^']+)'|“([^”]+)”),?$/;
const RULE = /^(?:[-=_*]{3,}|```\w*|[[\]])$/;
const HEADING = /^(?:(?:class(?:es)?|labels?|categor(?:y|ies))(?: names)?:|(?:class|label|category|name|class name)\tdescription)$/i;
// A spreadsheet quotes the cells that hold a line break.
const QUOTED_CELL = /(?<=^|\t)"((?:[^"\t]|"")*)"(?=\t|$)/gm;

const trim = (text) => text.replace(BLANK, "");
const unwrap = (text) => trim(WRAPPED.exec(text)?.slice(1).find(Boolean) ?? text);

/**
 * The `classes` in `text`, each with a name and a description, and the count of `repeats` left out.
 * `readings` has the yes-or-no guesses that this text needed (numbers, commas, colons). `chosen` overrules them.
 */
export function parseClasses(text, chosen = {}) {
  const readings = {};
  const decide = (reading, guess) => (readings[reading] = chosen[reading] ?? guess);
  let lines = linesOf(text);
  // One numbered line among many is a name, such as "1. FC Köln". So are "e. coli" and "s. aureus".
  const numbered = lines.filter((line) => NUMBER.test(line));
  const counts = numbered.length > 1 && 2 * numbered.length >= lines.length && /^\(?[\db]/.test(numbered[1]);
  if (numbered.length && decide("numbers", counts)) {
    lines = lines.map((line) => trim(line.replace(NUMBER, "")));
  }
  if (lines.length === 1 && /[,;\t]./.test(lines[0])) {
    const parts = lines[0].replace(/^\[(.*)\]$/, "$1").split(lines[0].includes("\t") ? "\t" : /[,;]/).map(trim).filter(Boolean);
    if (decide("commas", parts.length > 2 && !COLON.test(lines[0]))) lines = parts;
  }
  let entries = lines.map(byTabs);
  if (!lines.some((line) => line.includes("\t")) && lines.some((line) => COLON.test(line))) {
    const split = lines.map(byColon);
    // In "Sport: golf" and "Sport: polo", the colon is part of the name.
    const described = split.filter(({ description }) => description);
    const distinct = (key) => new Set(described.map(key)).size;
    if (decide("colons", distinct(({ name }) => name) === distinct((entry) => JSON.stringify(entry)))) entries = split;
  }
  const classes = withoutRepeats(entries.filter(({ name }) => name));
  return { classes, repeats: entries.filter(({ name }) => name).length - classes.length, readings };
}

function linesOf(text) {
  const joinLines = (cell, inner) => (inner.includes("\n") ? inner.replaceAll('""', '"').replace(/\s+/g, " ") : cell);
  const raw = text.replace(/\r\n?|[\u2028\u2029]/g, "\n").replace(QUOTED_CELL, joinLines).split("\n").map(trim);
  const lines = raw.filter((line) => line && !RULE.test(line));
  const marked = (line) => BULLET.test(line) || NUMBER.test(line);
  const introduces = lines.length > 1 && lines[0].endsWith(":") && !marked(lines[0]) && lines.slice(1).every(marked);
  if (introduces || (lines.length > 1 && HEADING.test(lines[0]))) lines.shift();
  // A sign on its own is a name, as in a list of + and -.
  return lines.map((line) => trim(line.replace(BULLET, "")) || (/^[-+*]$/.test(line) ? line : "")).filter(Boolean);
}

function byTabs(line) {
  const [name, ...rest] = line.split("\t").map(trim);
  return { name: unwrap(name), description: rest.filter(Boolean).join(" ") };
}

function byColon(line) {
  const [, name, description] = COLON.exec(unwrap(line).replace(/^(\*\*.+?):\*\*/, "$1**:")) ?? [line, line, ""];
  return { name: unwrap(trim(name)), description: unwrap(description) };
}

function withoutRepeats(entries) {
  const byName = new Map();
  for (const entry of entries) {
    const key = entry.name.normalize();
    if (byName.has(key)) byName.get(key).description ||= entry.description;
    else byName.set(key, entry);
  }
  return [...byName.values()];
}
