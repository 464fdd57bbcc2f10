// Which of the chosen or dropped files make one dataset. A file is { file, name }, its name including any folders.

const PICTURE = /\.(jpe?g|jpe|jfif|png|gif|bmp|webp|tiff?|avif|p[pgb]m|hei[cf])$/i;
const ARRAY = /\.(npy|npz|mat)$/i;
const HEADER = /\.hdr$/i;
const TRUTH = /(^|[^a-z])(gt|truth|groundtruth|labels?|mask)[^a-z/]*\.\w+$/i;
const CLUTTER = /(^|\/)(\.|__MACOSX\/|(Thumbs\.db|desktop\.ini)$)/i;

/** Pictures go together, as do an ENVI header and its data. One array joins the only other dataset. */
export function datasetsAmong(all) {
  let rest = all.length > 1 ? all.filter(({ name }) => !CLUTTER.test(name)) : all;
  const groups = [];
  const gather = (belongs) => {
    const group = rest.filter(belongs);
    rest = rest.filter((item) => !belongs(item));
    if (group.length) groups.push(group);
  };
  for (const header of rest.filter(({ name }) => HEADER.test(name))) {
    const stem = header.name.replace(HEADER, "").toLowerCase();
    const isData = (name) => name === stem || name.replace(/\.(img|dat|raw|bin|bsq|bil|bip)$/, "") === stem;
    gather((item) => item === header || isData(item.name.toLowerCase()));
  }
  gather(({ name }) => PICTURE.test(name));
  const hasPictures = groups.some((group) => group.length > 2);
  // What else lies in a folder of pictures describes them, and is no dataset.
  const leftOut = hasPictures ? rest.filter(({ name }) => name.includes("/") && !ARRAY.test(name)) : [];
  const ignored = new Set(leftOut);
  for (const item of rest) if (!ignored.has(item)) groups.push([item]);

  const arrays = groups.filter(([{ name }]) => ARRAY.test(name));
  const hasTruth = groups.some(([{ name }]) => TRUTH.test(name)) && groups.every(isSceneLike);
  const isPair = groups.length === 2 && (arrays.length === 1 || hasTruth);
  return { groups: isPair ? [groups.flat()] : groups, leftOut };
}

function isSceneLike(group) {
  return group.some(({ name }) => ARRAY.test(name) || HEADER.test(name) || /\.tiff?$/i.test(name));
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
