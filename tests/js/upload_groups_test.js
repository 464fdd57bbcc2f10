import assert from "node:assert/strict";
import { datasetsAmong } from "../../static/js/upload_groups.js";

// The files of each dataset, and those that belong to none.
const CHOICES = [
  [[["sales.csv"], ["staff.csv"]], []],
  [[["sales-2023.csv", "sales-2024.csv"]], []],
  [[["t/part-00000.parquet", "t/part-00001.parquet"]], ["t/_SUCCESS", "t/.part-00000.crc", "t/README.md"]],
  [[["p/a.jpg", "p/b.jpg", "p/c.png", "p/labels.csv"]], ["p/Thumbs.db", "p/LICENSE.txt"]],
  [[["m/neg/1.txt", "m/neg/2.txt", "m/pos/1.txt"]], []],
  [[["x/matrix.mtx.gz", "x/barcodes.tsv.gz", "x/features.tsv.gz"]], []],
  [[["scopus.ris", "pubmed.nbib"]], []],
  [[["a.ris", "b.csv", "c.bib"]], []],
  [[["scopus.csv", "savedrecs.xls"]], []],
  [[["p/1.jpg", "p/2.jpg", "p/3.jpg", "p/labels.csv"]], ["p/citation.bib"]],
  [[["B02.tif", "B03.tif", "B04.tif"]], []],
  [[["scene.hdr", "scene.img"], ["notes.csv"]], []],
  [[["reviews.csv", "vectors.npy"]], []],
  [[["iris.data"]], []],
  [[["w/survey.sav"], ["w/panel.dta"], ["w/stock.ods"], ["w/list1.xls", "w/list2.xls"]], []],
  [[["a.jpg", "b.jpg", "c.jpg"]], ["a.xmp"]],
  [[["f/sales.csv"]], ["f/report.pdf"]],
  [[["a.pdf", "b.pdf", "c.docx"]], ["d.mp3", "~$c.docx"]],
  [[["d/in/a.eml", "d/in/b.md", "d/out/c.PDF", "d/labels.csv"]], []],
  [[["w/a.html", "w/b.htm"]], ["w/a_files/1.png", "w/a_files/2.png", "w/a_files/3.png", "w/a_files/ad.html"]],
  [[["z/library.ris"]], ["z/files/1.pdf", "z/files/2.pdf"]],
  [[["p/a.jpg", "p/b.jpg", "p/c.jpg"]], ["p/paper.pdf", "p/terms.pdf"]],
  [[], ["a.wav", "b.wav", "c.pptx", "d.mp3"]],
];
// Each text lists the files of one dataset, in the order that they are sent.
const IN_ORDER = [
  ["a.csv", "b.csv"],
  ["a.npy", "b.npy"],
  ["a.csv vectors.npy"],
  ["1.jpg 2.PNG vectors.npy"],
  ["scene.mat scene_gt.mat"],
  ["a.hdr a.img", "b.hdr b"],
  ["a.hdr a.img gt.hdr gt.img"],
];

function groupsOf(names, apart) {
  return datasetsAmong(names.map((name) => ({ name })), apart).groups.map((group) => group.map(({ name }) => name));
}

const sorted = (groups) => groups.map((group) => group.toSorted()).sort();

for (const [datasets, others] of CHOICES) {
  const names = [...datasets.flat(), ...others];
  Deno.test(`files that belong together are sent together: ${names}`, () => {
    assert.deepEqual(sorted(groupsOf(names)), sorted(datasets));
  });
}

for (const expected of IN_ORDER) {
  Deno.test(`files keep their order: ${expected}`, () => {
    assert.deepEqual(groupsOf(expected.join(" ").split(" ")).map((group) => group.join(" ")), expected);
  });
}

Deno.test("tables that add rows are sent one by one, unless they are named as parts", () => {
  assert.deepEqual(groupsOf(["week1.csv", "week2.csv"], true), [["week1.csv"], ["week2.csv"]]);
  assert.deepEqual(groupsOf(["part-1.csv", "part-2.csv"], true), [["part-1.csv", "part-2.csv"]]);
});
