"""Uploading a folder. tests/js has the rules for which files make one dataset."""

from playwright.sync_api import expect

from tests.pictures import square


def test_a_folder_of_parts_becomes_one_table(page, tmp_path):
    (folder := tmp_path / "weekly").mkdir()
    (folder / "_SUCCESS").touch()
    for part in range(3):
        lines = [f"{part * 10 + row}.5,{row * row % 7}\n" for row in range(10)]
        (folder / f"part-{part}.csv").write_text("".join(["x,y\n", *lines]))
    page.goto("/")
    page.locator("input[webkitdirectory]").set_input_files(folder)
    expect(page.locator("#reading")).to_contain_text("30 rows", timeout=120_000)
    expect(page.locator("h1")).to_have_text("weekly")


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
    page.locator("input[webkitdirectory]").set_input_files(folder)
    expect(page.locator("#reading")).to_contain_text("3 rows", timeout=120_000)
    expect(page.locator("#reading")).to_contain_text("Left out as not being data: 50 files")
