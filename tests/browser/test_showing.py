"""Long and right-to-left texts, colours on a dark page, and what a hidden guess hides."""

import numpy as np
import pytest
from playwright.sync_api import expect

from app.views.kinds.text import direction, passages
from tests.harness import wait_until

ARABIC = "@user_1 @another_user مرحبا بالعالم https://example.org/a/long/address"
LONG, LONGER = ("many words " * count + "THE END" for count in (8200, 20_000))
# How many of the map's pixels are clearly blue, and the brightest blue's luminance.
BLUES = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const linear = (byte) => ((byte / 255 + 0.055) / 1.055) ** 2.4;
  let [count, brightest] = [0, 0];
  for (let i = 0; i < data.length; i += 4) {
    if (data[i + 2] - data[i] < 70) continue;
    count += 1;
    const [red, green, blue] = [...data.slice(i, i + 3)].map(linear);
    brightest = Math.max(brightest, 0.2126 * red + 0.7152 * green + 0.0722 * blue);
  }
  return [count, brightest];
}"""


@pytest.mark.parametrize(
    ("text", "way"),
    [
        (ARABIC, "rtl"),
        ("RT: שלום לכולם", "rtl"),
        ("שלום means peace", "ltr"),
        ("@a", "ltr"),
        ("12:30", "auto"),
    ],
)
def test_direction_follows_most_of_the_letters(text, way):
    assert direction(text) == way


def test_each_line_has_its_own_direction():
    assert passages(f"1.\n{ARABIC}\n\nHello\nworld") == [("rtl", f"1.\n{ARABIC}\n"), ("ltr", "Hello\nworld")]


def test_texts_run_their_own_way_and_can_be_read_to_the_end(page, server):
    lines = ["text", ARABIC, LONG, LONGER, "a few plain words"]
    dataset = server.upload("texts.csv", "\n".join(lines).encode(), {"model": "none"})
    session = server.start_session(dataset)
    page.goto(f"/sessions/{session}?row=0")
    expect(page.locator("#text .typed")).to_have_css("direction", "rtl")
    expect(page.locator("#text .typed")).not_to_have_css("unicode-bidi", "plaintext")
    page.goto(f"/sessions/{session}?row=1")
    assert page.locator("#text .typed").text_content() == LONG
    expect(page.locator(".preview-text", has_text="@user_1")).to_have_css("direction", "rtl")
    expect(page.locator(".whole-row")).to_have_count(0)
    page.goto(f"/sessions/{session}?row=2")
    whole = server.api.get(server.url + page.locator(".whole-row a").get_attribute("href"))
    assert (whole.text, whole.headers["content-type"]) == (f"text\n{LONGER}", "text/plain; charset=utf-8")


def test_navy_shows_on_a_dark_map_unless_the_guess_is_hidden(page, server, label, three_blobs):
    def blues():
        expect(page.locator(".map")).to_have_attribute("data-map", "ready", timeout=120_000)
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        return np.array(page.locator(".map canvas").evaluate(BLUES))

    page.emulate_media(color_scheme="dark")
    labeller = label(three_blobs)
    path = f"/sessions/{labeller.session}"
    server.api.post(f"{path}/classes", json={"name": "navy", "colour": "#000050"}).raise_for_status()
    server.answer(labeller.session, 0, "navy")
    page.reload()
    shown, brightest = blues()
    assert (brightest + 0.05) / (0.013 + 0.05) > 3  # against the page
    page.get_by_role("button", name="Hide the guess").click()
    wait_until(lambda: 0 < blues()[0] < shown / 8, 20)  # the answer keeps its colour
    page.goto(f"{path}/explore")
    hidden = blues()[0]
    page.get_by_role("button", name="Show guesses").click()
    wait_until(lambda: blues()[0] > 8 * hidden, 20)


def test_the_top_row_of_any_keyboard_answers(page, label, three_blobs):
    labeller, expected = label(three_blobs, classes=["a", "b"]), {}
    for key, code, name in [("&", "Digit1", "a"), ("۲", "Digit2", "b")]:
        with labeller.moving_on() as row:
            page.locator("body").dispatch_event("keydown", {"key": key, "code": code})
        expected[row] = name
    assert labeller.saved() == expected
