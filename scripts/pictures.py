"""Draw the README's animation and the guides' pictures, by using the demos in Chromium.

python -m scripts.pictures [--only digits messages first_pass groups scene screening] [--review FILE]

The script answers from each demo's known labels. It follows the tutorial, and prints what that quotes.
The pictures of screening need a review: a CSV file with `title`, `abstract` and `truth` (`relevant` or not).
"""

import argparse
import csv
import io
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from playwright.sync_api import FilePayload, Locator, Page, sync_playwright
from scipy.ndimage import distance_transform_cdt
from sklearn.datasets import load_digits

from app.services.data.demos import DEMOS, HEIGHT, TOPICS, WIDTH
from benchmarks.live import LiveServer, installed_chromium, live_server

FIGURES = Path(__file__).resolve().parent.parent / "docs" / "figures"
ANIMATION_BYTES, EXACT_COLOURS = 1_500_000, 40
FILMED_ANSWERS, THEN_EVERY = 20, 20
NEXT_WEEK = """message_id,message
2001,Is there a trolley on the early train to York?
2002,The tea was cold and the sandwich was a day past its date.
2003,Do you sell anything vegan in the buffet car?
"""

REASONS = ["Wrong population", "Wrong drug", "Not a trial"]
SLIP_EVERY = 29  # rows, on which the second screener differs from the known label

Truth = Sequence[str]


def screen(page: Page) -> str:
    """Wait for the Label page's step, and name it."""
    return page.locator("#question[aria-busy=false]").get_attribute("data-screen") or ""


def take_step(
    page: Page, truth: Truth, classes: list[str], marked: Callable[[], None] = lambda: None
) -> None:
    """Do what the page proposes, as a person would. `marked` is called before a screenful is confirmed."""

    def press_class(row: int) -> None:
        page.keyboard.press(str((classes.index(truth[row]) + 1) % 10))

    shown, question = screen(page), page.locator("#question").element_handle()
    if shown == "question":
        press_class(int(question.get_attribute("data-row") or ""))
    elif shown == "screenful":
        label = page.locator(".check-class").inner_text().strip()
        for row in page.locator("[name=odd]").evaluate_all("boxes => boxes.map((box) => +box.value)"):
            if truth[row] != label:
                page.locator(f"[data-row='{row}']").click()
                press_class(row)
        marked()
    while shown != "question" and question.evaluate("own => own.isConnected && own.ariaBusy === 'false'"):
        page.keyboard.press("Enter")  # on a long screenful, the first presses only scroll
        page.wait_for_timeout(300)
    page.wait_for_function("own => !own.isConnected", arg=question)


def photograph(page: Page, part: Locator | None = None) -> Image.Image:
    """Once the panels, which are updated after the question, have caught up."""
    page.mouse.move(0, 0)
    page.locator("[data-map=loading]:visible").wait_for(state="hidden")
    for waiting in ("Laying out", "still refining", "Planning the work", "Scoring the labels", "Replaying"):
        page.get_by_text(waiting).locator("visible=true").first.wait_for(state="hidden")
    for _ in range(2):
        page.wait_for_timeout(500)
        page.wait_for_function("() => !document.querySelector('.htmx-request')")
    return Image.open(io.BytesIO((part or page).screenshot())).convert("RGB")


def with_palette(picture: Image.Image) -> Image.Image:
    """255 colours make a file a third as large. The commonest stay exact, or the pale ones would merge."""
    commonest = sorted(picture.getcolors(2**24) or [], reverse=True)[:EXACT_COLOURS]
    others = picture.quantize(255 - len(commonest), Image.Quantize.FASTOCTREE).getpalette() or []
    palette = Image.new("P", (1, 1))
    palette.putpalette([*np.ravel([colour for _, colour in commonest]).tolist(), *others])
    return picture.quantize(palette=palette, dither=Image.Dither.NONE)


def draw(page: Page, name: str, part: Locator | None = None) -> None:
    with_palette(photograph(page, part)).save(FIGURES / f"{name}.png", optimize=True)


def save_animation(frames: list[tuple[Image.Image, int]]) -> None:
    """Each frame comes with its milliseconds. With one palette, a frame stores only what has changed."""
    sheet = Image.fromarray(np.vstack([np.asarray(frame) for frame, _ in frames]))
    indexed, (width, height) = with_palette(sheet), frames[0][0].size
    first, *rest = (indexed.crop((0, n * height, width, (n + 1) * height)) for n in range(len(frames)))
    path = FIGURES / "run.gif"
    first.save(path, save_all=True, append_images=rest, duration=[time for _, time in frames], loop=0)
    if path.stat().st_size > ANIMATION_BYTES:
        raise RuntimeError(f"{path} has {path.stat().st_size:,} bytes. Film fewer steps.")


def digits(page: Page, server: LiveServer) -> None:
    """One run from the home page to Done, by the keyboard, and then its results."""
    truth, classes = [str(digit) for digit in load_digits().target], list("1234567890")
    frames: list[tuple[Image.Image, int]] = []

    def film(milliseconds: int) -> None:
        frames.append((photograph(page), milliseconds))

    def show_screenful() -> None:
        page.evaluate("scrollTo(0, 0)")
        film(1200)

    page.get_by_role("button", name="Try the digits").focus()
    film(1500)
    page.keyboard.press("Enter")
    steps, drawn = 0, False
    while (shown := screen(page)) != "done":
        if shown == "proof" or steps == FILMED_ANSWERS:
            film(2000)
        elif shown == "question" and (steps < FILMED_ANSWERS or steps % THEN_EVERY == 0):
            film(400 if steps else 1000)
        if steps == FILMED_ANSWERS:
            draw(page, "labelling")
            print("Digits:", page.locator("#reference-score").inner_text())
        if shown == "screenful" and not drawn:
            draw(page, "checking")
            drawn = True
        take_step(page, truth, classes, show_screenful)
        steps += 1
    film(5000)
    save_animation(frames)
    print(page.locator("#done").inner_text())

    page.get_by_role("link", name="See the results").click()
    page.locator("#learning-curve figure").wait_for()
    page.locator("#reference").evaluate("card => card.scrollIntoView()")
    draw(page, "reference")
    page.get_by_role("button", name="Compare strategies").click()
    page.locator("#comparison figure").wait_for()
    page.locator("#comparison").evaluate("part => part.scrollIntoView({ block: 'center' })")
    draw(page, "comparison")


def let_reference_answer(page: Page, while_on: str) -> None:
    presses = 0
    while screen(page) == while_on:
        with page.expect_navigation():
            page.get_by_role("button", name="Let the reference answer").click()
        presses += 1
    print(f"After {presses} presses, {screen(page)}:", page.locator("#reference-score").inner_text())


def tutorial(page: Page) -> Truth:
    """Each step of docs/guides/tutorial.md. Returns the messages' labels."""
    with page.expect_download() as download:
        page.get_by_role("link", name="Get the file").click()
    content = download.value.path().read_bytes()
    truth = [record["label"] for record in csv.DictReader(content.decode().splitlines())]
    page.get_by_label("Choose a file").set_input_files(csv_file("messages.csv", content.decode()))

    page.get_by_role("textbox", name="Classes").fill("\n".join(TOPICS))
    page.locator("#status[data-startable]:not([data-busy])").wait_for(state="attached")
    page.get_by_label("Use them as a reference").check()
    draw(page, "tutorial-start", page.locator("#setup"))
    page.get_by_role("button", name="Start labelling").click()

    print(screen(page), page.locator("#text").inner_text(), page.locator("#reference-score").inner_text())
    for _ in range(10):
        take_step(page, truth, TOPICS)
    draw(page, "tutorial-label")
    let_reference_answer(page, "question")

    take_step(page, truth, TOPICS, lambda: draw(page, "tutorial-screenful"))
    let_reference_answer(page, "screenful")

    page.get_by_role("button", name="Start the audit").click()
    page.locator("#question[data-screen=question]").wait_for()
    for _ in range(5):
        take_step(page, truth, TOPICS)
    let_reference_answer(page, "question")

    draw(page, "tutorial-done")
    print(page.locator("#done").inner_text())
    for name in ("Download the labels", "Download the report"):
        with page.expect_download() as download:
            page.get_by_role("link", name=name).click()
        print(download.value.suggested_filename, download.value.path().read_bytes()[:150])
    page.get_by_role("link", name="See the results").click()
    draw(page, "proof")
    return truth


def csv_file(name: str, text: str) -> FilePayload:
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def export(server: LiveServer, session: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(server.api.get(f"{session}/export").text, newline="")))


def messages(page: Page, server: LiveServer) -> None:
    """The tutorial, and then the guides that go on with its dataset."""
    truth = tutorial(page)
    session = "/sessions/" + page.url.split("/")[-2]
    dataset = server.api.get(session).json()["dataset_id"]

    page.goto(f"{session}/explore?q=late")
    page.locator("[data-map=ready]").wait_for()
    page.locator("#total").wait_for()
    draw(page, "explore")
    corrections(page, server, session)
    team(page, server, dataset, truth)

    page.goto(
        server.new_session(dataset, classes=["bicycles", "other"], find="bicycles", reference_from="label")
    )
    verdicts = [name if name == "bicycles" else "other" for name in truth]
    for _ in range(100):
        take_step(page, verdicts, ["bicycles", "other"])
    draw(page, "finding")

    page.goto(f"/datasets/{dataset}")
    page.locator("#add-rows").get_by_label("Choose a file").set_input_files(csv_file("week2.csv", NEXT_WEEK))
    page.get_by_role("list", name="Added so far").wait_for()
    draw(page, "adding-rows", page.locator("#upkeep"))


def corrections(page: Page, server: LiveServer, session: str) -> None:
    """Move some messages about parking fines to a class of their own."""
    records = export(server, session)
    for record in records:
        if "parking fine" in record["message"] or "fined" in record["message"]:
            record["land_label"] = "parking fines"
    writer = csv.DictWriter(sheet := io.StringIO(), records[0])
    writer.writeheader()
    writer.writerows(records)
    page.goto(f"{session}/import")
    page.get_by_label("File of labels").set_input_files(csv_file("corrected.csv", sheet.getvalue()))
    page.get_by_role("table", name="Changes").wait_for()
    draw(page, "corrections")


def team(page: Page, server: LiveServer, dataset: str, truth: Truth) -> None:
    """Two annotators answer the same rows, and the second confuses two classes."""
    session = server.new_session(dataset, classes=TOPICS)
    for annotator, slips in (("first", {}), ("second", {"change of booking": "delay compensation"})):
        for row in range(0, len(truth), 40):
            given = {"label": slips.get(truth[row], truth[row])}
            server.api.put(f"{session}/answers/{row}", json=given, headers={"X-Annotator": annotator})
    page.goto(f"{session}/team")
    draw(page, "team")


def first_pass(page: Page, server: LiveServer) -> None:
    """The messages, with a fifth of their labels changed at random, from the upload to Done."""
    demo = DEMOS["messages"].files()["messages.csv"].decode()
    records, rng = list(csv.DictReader(demo.splitlines())), np.random.default_rng(0)
    truth, classes = [record["label"] for record in records], sorted(TOPICS)
    writer = csv.writer(sheet := io.StringIO())
    writer.writerow(["message", "crowd"])
    for record in records:
        others = [name for name in classes if name != record["label"]]
        writer.writerow([record["message"], rng.choice(others) if rng.random() < 0.2 else record["label"]])
    page.get_by_label("Choose a file").set_input_files(csv_file("first-pass.csv", sheet.getvalue()))
    page.get_by_role("button", name="Start labelling").click()
    while screen(page) != "done":
        take_step(page, truth, classes)
    print(page.locator("#done").inner_text())
    page.get_by_role("link", name="See the results").click()
    draw(page, "first-pass", page.locator("#suggestions"))


def groups(page: Page, server: LiveServer) -> None:
    """The messages with a made-up channel, where two topics come mostly by phone, audited by that column."""
    demo = DEMOS["messages"].files()["messages.csv"].decode()
    records, rng = list(csv.DictReader(demo.splitlines())), np.random.default_rng(0)
    writer = csv.writer(sheet := io.StringIO())
    writer.writerow(["message", "channel", "label"])
    for record in records:
        by_phone = record["label"] in ("lost property", "accessibility") and rng.random() < 0.6
        channel = "Phone" if by_phone else rng.choice(["App", "Email", "Phone", "Website"])
        writer.writerow([record["message"], channel, record["label"]])
    dataset = server.upload("channels.csv", sheet.getvalue().encode())
    session = server.new_session(dataset, classes=TOPICS, reference_from="label")
    server.api.post(f"{session}/reference/answers", json={"count": 50}).raise_for_status()
    page.goto(f"{session}/results")
    page.get_by_label("Group by").select_option("channel")
    page.get_by_role("button", name="Audit by group").click()
    screen(page)
    while server.api.get(f"{session}/audits/1").json()["status"] == "open":
        server.api.post(f"{session}/reference/answers", json={"count": 50}).raise_for_status()
    page.goto(f"{session}/results")
    page.locator("#group-chart").evaluate("chart => chart.decode()")
    draw(page, "groups", page.locator("#group-chart"))


def scene(page: Page, server: LiveServer) -> None:
    """A stroke across the widest field of each of three classes, and then the figure."""
    page.get_by_role("button", name="Try the scene").click()
    screen(page)
    session = "/sessions/" + page.url.split("/")[-1]
    known = server.new_session(server.api.get(session).json()["dataset_id"], labels_from="ground_truth")
    truth = np.reshape([record["land_label"] for record in export(server, known)], (HEIGHT, WIDTH))
    for label in ("forest", "ripe wheat", "bare soil"):
        room = distance_transform_cdt(np.pad(truth == label, 1))[1:-1, 1:-1]
        (y, x), reach = divmod(int(room.argmax()), WIDTH), int(room.max()) - 3
        stroke = [[x - reach, y + reach], [x + reach, y - reach]]
        server.api.post(f"{session}/paint", json={"stroke": stroke, "radius": 2, "label": label})
    page.goto(f"{session}?step=answer")
    page.get_by_role("button", name="Paint an area").click()
    draw(page, "painting")

    for _ in range(3):
        server.api.post(f"{session}/reference/answers", json={"count": 20}).raise_for_status()
    page.goto(f"{session}/results")
    draw(page, "scene-figure", page.locator("#figure"))


def join(page: Page, link: str, name: str) -> None:
    page.goto(link)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill("a long enough password")
    page.get_by_role("button", name="Create the account").click()


def follow(page: Page, *links: str) -> None:
    for name in links:
        page.get_by_role("link", name=name, exact=True).click()


def set_blind(page: Page, blind: bool) -> None:
    follow(page, "Settings")
    page.get_by_label("Blind").set_checked(blind)
    page.get_by_label("Reasons for excluding").fill("\n".join(REASONS))
    page.get_by_role("button", name="Save for screening").click()
    page.get_by_text("The screening settings are saved.").wait_for()


def screen_until_told(page: Page, included: Sequence[bool]) -> str:
    """Include or exclude by the keys, and return the advice to pause or stop."""
    follow(page, "Label")
    while screen(page) == "question":
        page.wait_for_timeout(200)  # the panel follows the question
        page.wait_for_function("() => !document.querySelector('.htmx-request')")
        if page.locator("#recall b").inner_text() != "Go on.":
            break
        row = int(page.locator("#question").get_attribute("data-row") or "")
        page.keyboard.press("1" if included[row] else str(3 + row % 7 % len(REASONS)))
        page.locator(f"#question:not([data-row='{row}'])").wait_for()
    return page.locator("#recall b").inner_text()


def screening(page: Page, server: LiveServer, review: Path) -> None:
    """Each step of docs/guides/screening.md, with the review split into two files that overlap."""
    papers = list(csv.DictReader(io.StringIO(review.read_text(encoding="utf-8"), newline="")))
    first, second = papers[: len(papers) * 5 // 8], papers[len(papers) // 2 :]
    truth = [paper["truth"] == "relevant" for paper in first + second]
    ris = "".join(f"TY  - JOUR\nTI  - {x['title']}\nAB  - {x['abstract']}\nER  - \n\n" for x in first)
    writer = csv.writer(sheet := io.StringIO())
    writer.writerows([("Title", "Abstract"), *((x["title"], x["abstract"]) for x in second)])

    assert server.output
    join(page, server.output.readline().split()[-1], "Screener A")
    files = [csv_file("pubmed.ris", ris), csv_file("scopus.csv", sheet.getvalue())]
    page.get_by_label("Choose a file").set_input_files(files)
    page.get_by_label("Find the rows of one class").check()
    page.locator("#status[data-startable]:not([data-busy])").wait_for(state="attached", timeout=0)
    page.get_by_role("button", name="Start labelling").click()
    follow(page, "Explore", "Duplicates")
    set_blind(page, True)
    follow(page, "Team", "Invite people, and choose who may label")
    page.get_by_role("button", name="Make a link").click()
    page.locator("#secret[open]").wait_for()
    assert page.context.browser
    other = page.context.browser.new_page(viewport=page.viewport_size)
    join(other, page.locator("#secret input").input_value(), "Screener B")
    page.get_by_role("button", name="Done").click()
    follow(page, "Back")

    slips = [is_in != (row % SLIP_EVERY == 0) for row, is_in in enumerate(truth)]
    advice = screen_until_told(page, truth)
    follow(other, "Label")
    screen(other)
    draw(other, "screening")
    while {screen_until_told(other, slips), advice} != {"You can stop."}:
        advice = screen_until_told(page, truth)

    set_blind(page, False)
    follow(page, "Team")
    draw(page, "screening-disputes", page.locator("#team"))
    for row in page.locator("#conflicts > li").evaluate_all("all => all.map((item) => +item.dataset.row)"):
        page.get_by_role(
            "button", name=f"Settle row {row} as {'relevant' if truth[row] else 'other'}"
        ).click()
        page.get_by_text(f"Settled row {row}.").wait_for(state="attached")
    follow(page, "Results")
    draw(page, "screening-flow", page.locator("#flow"))
    with page.expect_download() as download:
        follow(page, "The screening report")
    print(download.value.suggested_filename, page.locator("#screening-methods").inner_text())


def main() -> None:
    walks: dict[str, Callable[..., None]] = {
        walk.__name__: walk for walk in (digits, messages, first_pass, groups, scene)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*walks, "screening"])
    parser.add_argument("--review", type=Path)
    given = parser.parse_args()
    if given.review:
        walks["screening"] = partial(screening, review=given.review)
    elif "screening" in (given.only or ()):
        parser.error("The pictures of screening need --review.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=installed_chromium(), args=["--disable-gpu"])
        for name in given.only or walks:
            flags = ["--require-login"] if name == "screening" else []
            with TemporaryDirectory() as folder, live_server(Path(folder), *flags) as server:
                url = str(server.api.base_url.join("/"))
                with browser.new_page(base_url=url, viewport={"width": 1280, "height": 760}) as page:
                    page.set_default_timeout(180_000)
                    page.goto("/")
                    walks[name](page, server)


if __name__ == "__main__":
    main()
