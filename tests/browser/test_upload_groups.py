"""Which of the files that someone chooses make one dataset."""

from playwright.sync_api import expect

from tests.browser.labeller import dataset_card
from tests.pictures import square

GROUPS = """async (names) => {
    const { datasetsAmong } = await import("/static/js/upload_groups.js");
    const { groups } = datasetsAmong(names.map((name) => ({ name })));
    return groups.map((group) => group.map(({ name }) => name));
}"""
# The files of each dataset, and those that belong to none.
CHOICES = [
    ([["sales.csv"], ["staff.csv"]], []),
    ([["sales-2023.csv", "sales-2024.csv"]], []),
    ([["t/part-00000.parquet", "t/part-00001.parquet"]], ["t/_SUCCESS", "t/.part-00000.crc", "t/README.md"]),
    ([["p/a.jpg", "p/b.jpg", "p/c.png", "p/labels.csv"]], ["p/Thumbs.db", "p/LICENSE.txt"]),
    ([["m/neg/1.txt", "m/neg/2.txt", "m/pos/1.txt"]], []),
    ([["x/matrix.mtx.gz", "x/barcodes.tsv.gz", "x/features.tsv.gz"]], []),
    ([["scopus.ris", "pubmed.nbib"]], []),
    ([["B02.tif", "B03.tif", "B04.tif"]], []),
    ([["scene.hdr", "scene.img"], ["notes.csv"]], []),
    ([["reviews.csv", "vectors.npy"]], []),
    ([["iris.data"]], []),
    ([["a.jpg", "b.jpg", "c.jpg"]], ["a.xmp"]),
    ([["f/sales.csv"]], ["f/report.pdf"]),
    ([], ["a.pdf", "b.pdf", "c.docx", "d.mp3"]),
]


def test_files_that_belong_together_are_sent_together(page):
    page.goto("/")
    for datasets, others in CHOICES:
        found = page.evaluate(GROUPS, [name for names in (*datasets, others) for name in names])
        assert sorted(map(sorted, found)) == sorted(map(sorted, datasets))


def test_a_folder_of_parts_becomes_one_table(page, tmp_path):
    (folder := tmp_path / "weekly").mkdir()
    (folder / "_SUCCESS").touch()
    for part in range(3):
        lines = [f"{part * 10 + row}.5,{row * row % 7}\n" for row in range(10)]
        (folder / f"part-{part}.csv").write_text("".join(["x,y\n", *lines]))
    page.goto("/")
    page.locator("input[webkitdirectory]").set_input_files(folder)
    expect(dataset_card(page, "weekly")).to_contain_text("30 rows", timeout=120_000)


def test_a_folder_of_unknown_files_is_refused_once_and_among_pictures_leaves_a_warning(
    page, server, tmp_path
):
    (folder := tmp_path / "survey").mkdir()
    for number in range(50):
        (folder / f"{number}.xyz").write_bytes(bytes([number]) * 9)
    page.goto("/")
    before = server.api.get("/datasets").json()
    page.locator("input[webkitdirectory]").set_input_files(folder)
    expect(page.get_by_role("alert")).to_contain_text("Nothing was uploaded")
    assert len(server.api.get("/datasets").json()) == len(before)

    for colour in ("red", "green", "blue"):
        (folder / f"{colour}.png").write_bytes(square(colour))
    page.get_by_text("Options for reading a file").click()
    page.get_by_label("Model").fill("none")
    page.locator("input[webkitdirectory]").set_input_files(folder)
    expect(dataset_card(page, "survey")).to_contain_text("3 rows", timeout=120_000)
    page.reload()
    expect(dataset_card(page, "survey")).to_contain_text("Left out as not being data: 50 files")
