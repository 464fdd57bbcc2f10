from PIL import Image
from playwright.sync_api import expect

from tests.harness import wait_until
from tests.pictures import encoded, square, zipped

CENTRE = "c => [...c.getContext('2d').getImageData(c.width / 2, c.height / 2, 1, 1).data]"


def test_pictures_are_zoomed_labelled_and_exported_by_name(page, server, label):
    files = {}
    for number in range(12):
        picture = Image.new("RGB", (300, 100), (255, 10 * number, 0))
        picture.paste("blue", (200, 0, 300, 100))
        files[f"<b>{number}.png"] = encoded(picture) + b"<script>"
    files["broken.png"] = b"?"
    dataset = server.upload("p.zip", zipped(files.items()), {"model": "none"})
    labeller = label(dataset, classes=["a", "b"])
    row, viewer, canvas = (
        labeller.row,
        page.locator("image-viewer[data-loaded]"),
        page.locator("#image-canvas"),
    )
    expect(viewer).to_contain_text(f"<b>{row}.png")
    assert canvas.evaluate(CENTRE) == [255, 10 * row, 0, 255]
    expect(page.locator(".similar img")).to_have_count(4)

    for key in ["+", "+", *["ArrowRight"] * 30]:
        canvas.press(key)
    assert canvas.evaluate(CENTRE) == [0, 0, 255, 255]
    canvas.press("Home")
    expect(viewer).to_have_attribute("data-scale", "1")
    assert labeller.press("2") == row
    exported = server.export(labeller.session)
    assert [line["file"] for line in exported] == list(files)
    assert exported[row]["land_label"] == "b"

    address = f"{server.url}/datasets/{dataset['id']}/rows/{{}}/picture"
    reply = server.api.get(address.format(0))
    assert reply.headers["content-type"] == "image/png" and b"<script>" not in reply.content
    assert [server.api.get(address.format(row)).status_code for row in (-1, 12, 13)] == [404] * 3

    page.goto(f"/sessions/{labeller.session}/explore")
    expect(page.locator(".explore-tiles img")).to_have_count(12)
    assert page.locator(".explore-tiles img").first.bounding_box()["height"] > 100


def test_a_folder_becomes_one_dataset_that_keeps_its_paths(page, server, tmp_path):
    names = ["pets/cat/1.png", "pets/cat/2.png", "pets/dog/1.png"]
    for number, name in enumerate([*names, "pets/.DS_Store", "pets/notes.txt"]):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(square((80 * number, 0, 0)) if name in names else b"x")

    page.goto("/")
    page.get_by_label("Choose a folder").set_input_files(tmp_path / "pets")
    expect(page.locator("#reading")).to_contain_text("pets/notes.txt", timeout=120_000)
    (dataset,) = wait_until(
        lambda: [d for d in server.api.get("/datasets").json() if d["name"] == "pets"], 30
    )
    assert server.settled(dataset)["status"] == "ready"
    exported = server.export(server.start_session(dataset))
    assert [(line["file"], line["folder"]) for line in exported] == [(n, n.split("/")[1]) for n in names]
