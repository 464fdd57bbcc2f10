// Which classes a typed text may mean, best first.

const NEAR_ENOUGH = 0.45;
const MOST_NEAR = 5;

/** The name as the server would keep it. */
export function tidy(text) {
  return text.replace(/^[ \u00a0]+|[ \u00a0]+$/g, "").normalize("NFC");
}

/** Without case or accents, and with spaces for the marks that join words. */
function plain(text) {
  return tidy(text).normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase().replace(/[\s_-]+/g, " ");
}

const fold = (text) => plain(text).trim();

/** Whether one Enter may take this class. "relevant" must not take "irrelevant", nor "-1" take "1". */
export function begins({ name }, text) {
  return plain(text) !== "" && plain(name).startsWith(plain(text));
}

/** The classes whose names hold every word of `text`, anywhere. */
export function matches(classes, text) {
  const [exact, query] = [tidy(text), fold(text)];
  const words = query.split(" ");
  const rank = ({ name }) => {
    const folded = fold(name);
    return [
      tidy(name) === exact,
      plain(name) === plain(text),
      begins({ name }, text),
      folded.startsWith(query),
      words.every((word) => ` ${folded}`.includes(` ${word}`)),
      words.every((word) => folded.includes(word)),
    ].indexOf(true);
  };
  return best(classes, rank, (place) => place >= 0);
}

/** The classes of which `text` could be a misspelling, by the pairs of letters that they share. */
export function nearMisses(classes, text) {
  const typed = pairs(text);
  const distance = ({ name }) => {
    const own = pairs(name);
    return 1 - (2 * [...own].filter((pair) => typed.has(pair)).length) / (own.size + typed.size);
  };
  return best(classes, distance, (gap) => gap <= 1 - NEAR_ENOUGH).slice(0, MOST_NEAR);
}

function pairs(text) {
  const letters = [...` ${fold(text)} `];
  return new Set(letters.slice(1).map((letter, index) => letters[index] + letter));
}

function best(items, score, keeps) {
  const scored = items.map((item) => [score(item), item]).filter(([value]) => keeps(value));
  return scored.sort(([a], [b]) => a - b).map(([, item]) => item);
}
