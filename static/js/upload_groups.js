// Which of the chosen or dropped files make one dataset. A file is { file, name }, its name including any folders.

const PICTURE = /\.(jpe?g|jpe|jfif|png|gif|bmp|webp|tiff?|avif|p[pgb]m|hei[cf])$/i;
const TIFF = /\.tiff?$/i;
const ARRAY = /\.(npy|npz|mat)$/i;
const HEADER = /\.hdr$/i;
const TRUTH = /(^|[^a-z])(gt|truth|groundtruth|labels?|mask)[^a-z/]*\.\w+$/i;
const CLUTTER = /(^|\/)(\.|~\$|__MACOSX\/|(Thumbs\.db|desktop\.ini|_SUCCESS|_(common_)?metadata)$)/i;
const LIST = /\.(csv|tsv|xls[xb]?|ods|z?sav|dta|parquet|jsonl?|ndjson)$|(labels?|annotations?|train|val|test)\.txt$/i;
const TEXT = /\.(txt|text|md|markdown|rst)$|\/[^./]+(\.\d*)*$/i;
const DOCUMENT = /\.(pdf|docx|x?html?|eml)$/i;
const PAGE_ASSET = /[_.-](files|fichiers|Dateien|archivos|arquivos|bestanden)\/.*/;
const REFERENCES = /\.(ris|nbib|ciw|enw)$/i;
const BIBTEX = /\.bib(tex)?$/i;
const CITATION = /(^|\/)(cite|citation)\.\w+$/i;
const SEARCH = /(scopus|savedrecs|pubmed|rayyan|asreview|embase)[^/]*\.(csv|tsv|txt|xlsx?)$/i;
const OTHER_SOURCE = /^(?!(.*\/)?(readme|licen[cs]e)).*\.(bib|bibtex|csv|tsv|txt|xlsx?|ods)$/i;
const MATRIX = /\.mtx(\.gz)?$/i;
const MATRIX_LIST = /(barcodes|features|genes|peaks)\.(tsv|txt|csv|bed)(\.gz)?$/i;
const TABLE = /(\.(csv|tsv|parquet|pq|arrow|feather|jsonl?|ndjson|xls[xbm]?|ods|z?sav|dta)|part-\d+)(\.(gz|bz2|xz|zst|lz4))?$/i;
const PART = /(^|[^a-z])(part|shard|chunk|batch)[ _.-]?\d|\d-of-\d|\/[^/]+=[^/]+\//i;
const OTHER_DATA = /\.(txt|text|tab|bib|arff|h5|hdf5?|h5ad|land|zip|gz|bz2|xz|zst|lz4)$/i;
const FEW = 10;

/**
 * Returns the `groups` of files that each make a dataset, and the files `leftOut` as not being data.
 * The server decides what belongs together, so this only separates what clearly does not.
 */
export function datasetsAmong(all, apart = false) {
  let rest = all.length > 1 ? all.filter(({ name }) => !CLUTTER.test(name)) : all;
  const groups = [];
  const named = (pattern) => rest.filter(({ name }) => pattern.test(name));
  const gather = (group) => {
    const taken = new Set(group);
    rest = rest.filter((item) => !taken.has(item));
    if (group.length) groups.push([...taken]);
  };
  for (const header of named(HEADER)) {
    const stem = header.name.replace(HEADER, "").toLowerCase();
    const isItsData = (name) => name === stem || name.replace(/\.(img|dat|raw|bin|bsq|bil|bip)$/, "") === stem;
    gather(rest.filter((item) => item === header || isItsData(item.name.toLowerCase())));
  }
  if (named(MATRIX).length) gather([...named(MATRIX), ...named(MATRIX_LIST)]);
  // Other databases give tables. Among other data, though, a single reference only cites the data's source.
  const exported = [...named(REFERENCES), ...named(BIBTEX)].filter(({ name }) => !CITATION.test(name)).length;
  const databases = new Set(named(SEARCH).map(({ name }) => name.match(SEARCH)[1].toLowerCase())).size;
  const others = named(OTHER_SOURCE);
  const areAll = others.length + named(REFERENCES).length === rest.length;
  const joins = !apart && (exported + databases > 1 || (exported && areAll));
  gather([...named(REFERENCES), ...(joins ? others : [])]);
  // A browser saves a page's pictures and frames in `page_files`, beside `page.html`.
  const pages = new Set(named(/\.x?html?$/i).map(({ name }) => name.replace(/\.\w+$/, "")));
  const assets = new Set(named(PAGE_ASSET).filter(({ name }) => pages.has(name.replace(PAGE_ASSET, ""))));
  rest = rest.filter((item) => !assets.has(item));
  const pictures = named(PICTURE);
  // Beside other data, documents are its manuals or attached papers.
  const papers = groups.length ? [] : named(DOCUMENT);
  const plain = named(TEXT).filter(({ name }) => !TABLE.test(name));
  const documents = papers.length + plain.length > 2 * named(ARRAY).length ? papers : [];
  const texts = [...plain, ...documents];
  const outnumber = texts.length > 3 * pictures.length + 1 || documents.length > Math.max(pictures.length, 1);
  const areTexts = outnumber && texts.length > 2 * named(LIST).length;
  const files = areTexts ? texts : pictures;
  const isCollection = files.length > (areTexts ? 1 : 2);
  const lists = isCollection ? named(LIST) : [];
  gather([...files, ...lists]);
  const tables = named(TABLE);
  for (const parts of partsAmong(apart && tables.length <= FEW ? tables.filter(({ name }) => PART.test(name)) : tables)) gather(parts);
  // Beside a collection or a table in parts, a folder's other files, such as a README, only describe it.
  const describes = isCollection || groups.some(([{ name }]) => MATRIX.test(name) || TABLE.test(name));
  const isData = (name) => !name.includes("/") || ARRAY.test(name) || TABLE.test(name);
  // The server judges a file of an unknown kind by its bytes, but only if it seems to be chosen on purpose.
  const unknown = rest.filter(({ name }) => ![ARRAY, TABLE, OTHER_DATA].some((kind) => kind.test(name)));
  const areStray = isCollection || unknown.length > 3 || (rest.length > 1 && unknown.some(({ name }) => name.includes("/")));
  const ignored = new Set([...(describes ? rest.filter(({ name }) => !isData(name)) : []), ...(areStray ? unknown : [])]);
  for (const item of rest) if (!ignored.has(item)) groups.push([item]);

  const arrays = groups.filter(([{ name }]) => ARRAY.test(name));
  const hasTruth = groups.some(([{ name }]) => TRUTH.test(name)) && groups.every(isSceneLike);
  const isPair = groups.length === 2 && (arrays.length === 1 || hasTruth);
  return { groups: isPair ? [groups.flat()] : groups, leftOut: [...ignored, ...assets] };
}

/** Tables that are named as parts, or whose names differ only in their numbers. */
function partsAmong(tables) {
  const byName = new Map();
  for (const table of tables) {
    const key = PART.test(table.name) ? table.name.match(TABLE)[2] : table.name.replace(/\d+/g, "0");
    if (!byName.has(key)) byName.set(key, []);
    byName.get(key).push(table);
  }
  return [...byName.values()].filter((group) => group.length > 1);
}

function isSceneLike(group) {
  return group.some(({ name }) => ARRAY.test(name) || HEADER.test(name) || TIFF.test(name));
}

export function picked(files) {
  return [...files].map((file) => ({ file, name: file.webkitRelativePath || file.name }));
}

/** Must be called during the drop event, after which the browser empties the transfer. */
export async function dropped(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  return entries.some((entry) => entry.isDirectory) ? filesIn(entries) : picked(transfer.files);
}

async function filesIn(entries) {
  const found = entries.map(async (entry) => {
    if (entry.name.startsWith(".")) return [];
    if (entry.isDirectory) return filesIn(await entriesOf(entry));
    return { file: await new Promise(entry.file.bind(entry)), name: entry.fullPath.slice(1) };
  });
  return (await Promise.all(found)).flat();
}

/** A browser hands over a folder's entries a hundred at a time. */
async function entriesOf(folder) {
  const [reader, entries] = [folder.createReader(), []];
  for (let batch; (batch = await new Promise(reader.readEntries.bind(reader))).length; ) entries.push(...batch);
  return entries;
}
