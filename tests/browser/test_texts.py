"""What the pages do for a dataset of texts."""

import pytest

from tests.harness import Server
from tests.pictures import square, zipped

TOPICS = ["cats purr and chase mice", "rain falls from grey clouds", "trains run late on old rails"]
TEXTS = [f"{TOPICS[row % 3]} on day {row}, " + "and it goes on like that " * 6 for row in range(60)]
TABLE = "\n".join(["text", *(f'"{text}"' for text in TEXTS)]).encode()
WIDTH_SHARE = "text => text.clientWidth / text.closest('ul').clientWidth"


@pytest.fixture(scope="module")
def texts(server):
    return server.upload("texts.csv", TABLE, {"model": "none"})


def test_a_text_takes_most_of_its_row_in_every_list(page, server, texts):
    session = server.start_session(texts)
    answers = [{"row": row, "label": "abc"[row % 3]} for row in range(30)]
    server.api.post(f"/sessions/{session}/answers", json={"answers": answers}).raise_for_status()
    server.answer(session, 0, "b", headers={"X-Annotator": "ann"})
    for path in ("", "/explore?view=suspects", "/explore?view=history", "/team"):
        page.goto(f"/sessions/{session}{path}")
        text = page.locator(".preview-text").first
        for width in (1280, 900, 390):
            page.set_viewport_size({"width": width, "height": 768})
            assert text.evaluate(WIDTH_SHARE) > 0.5, (path, width)
            assert not path or text.evaluate("text => text.scrollHeight <= text.parentNode.clientHeight + 1")
            page.wait_for_function(f"() => document.documentElement.scrollWidth === {width}")


def test_the_start_screen_and_label_say_when_no_model_could_be_had(server, texts, tmp_path):
    def said(server, dataset):
        paths = (
            f"/datasets/{dataset['id']}",
            f"/sessions/{server.start_session(dataset)}",
        )
        return [
            "No pretrained model could be had" in server.api.get(server.url + path).text for path in paths
        ]

    assert said(server, texts) == [False, False]  # plain features were asked for
    with Server(tmp_path / "data", HF_HUB_OFFLINE=1, HF_HOME=tmp_path, HF_HUB_CACHE=tmp_path) as offline:
        assert said(offline, offline.upload("texts.csv", TABLE)) == [True, True]
        pictures = zipped((f"{colour}.png", square(colour)) for colour in ("red", "green", "blue"))
        assert said(offline, offline.upload("pictures.zip", pictures)) == [True, True]
