import pytest
from playwright.sync_api import expect

from tests.harness import blobs, npy


def start(page, server):
    page.get_by_role("button", name="Start labelling").click()
    page.wait_for_url("**/sessions/*", timeout=120_000)
    return server.session(page.url.rpartition("/")[2])


def table(server, name, header, line, rows=40):
    return server.upload(name, "\n".join([header, *map(line, range(rows))]).encode())


def test_starting_a_session_with_advanced_settings(page, server, three_blobs):
    page.goto(f"/datasets/{three_blobs['id']}")
    expect(page.locator("#reading")).to_contain_text("300 rows · 4 features")
    expect(page.get_by_label("Spatial weight")).to_have_count(0)
    page.get_by_text("Advanced").click()
    page.get_by_role("radio", name="Random").check()
    page.get_by_label("Budget").fill("7")
    page.get_by_label("Target accuracy").fill("92.5")
    page.get_by_role("textbox", name="Classes").fill("cats, big\n\n- <dogs>: bark\n<Dogs>")
    page.get_by_role("button", name="Start labelling").click()
    expect(page.locator("#twins h2")).to_have_text("Do you mean “<dogs>”?")
    page.get_by_role("button", name="Yes").click()
    page.wait_for_url("**/sessions/*")
    found = server.session(page.url.rpartition("/")[2])
    settings = [found[name] for name in ("strategy", "budget", "accuracy_target", "classes")]
    assert settings == ["random", 7, 0.925, ["cats, big", "<dogs>"]]
    assert server.api.get(f"/sessions/{found['id']}/classes").json()[1]["description"] == "bark"

    page.goto(f"/datasets/{three_blobs['id']}")
    expect(page.locator(f"#sessions [href$='{found['id']}']")).to_be_in_viewport()
    page.get_by_label("Find the rows of one class").check()
    page.get_by_role("textbox", name="Classes").press_sequentially("cats, big")
    page.get_by_label("Class to find").fill("Cats, Big")
    found = start(page, server)
    assert (found["find"], found["recall_target"], found["accuracy_target"]) == ("cats, big", 0.95, None)


def test_starting_applies_the_ticks_and_existing_labels_are_not_compared(page, server):
    dataset = table(server, "t.csv", "id,x,y,shade", lambda n: f"{n},{n % 7}.5,{n * n % 11},{'abc'[n % 3]}")
    page.goto(f"/datasets/{dataset['id']}")
    page.get_by_label("Compare id").check()
    page.get_by_label("Compare y").uncheck()
    for column in ("x", "shade"):
        page.locator("#label-source").select_option(column)
    expect(page.get_by_label("Compare shade")).not_to_be_checked()
    page.get_by_label("Trust them").check()  # not what would be proposed for a full column
    found = start(page, server)
    assert (found["reference_from"], found["answered"], found["accuracy_target"]) == (None, 40, 0.95)
    assert server.settled(dataset)["roles"] == ["number", "number", "ignored", "label"]


@pytest.mark.parametrize(
    ("name", "labelled", "answered", "reference"), [("label", 4, 4, None), ("truth", 40, 0, "truth")]
)
def test_few_labels_are_proposed_as_answers_and_the_truth_as_a_reference(
    page, server, name, labelled, answered, reference
):
    dataset = table(server, "t.csv", f"x,{name}", lambda n: f"{n * n % 41}.5,{'ab'[n % 2] * (n < labelled)}")
    page.goto(f"/datasets/{dataset['id']}")
    found = start(page, server)
    assert (found["answered"], found["reference_from"]) == (answered, reference)


def test_the_explanation_follows_the_number_of_modes(page, server, three_blobs):
    page.goto(f"/datasets/{three_blobs['id']}")
    page.get_by_text("Advanced").click()
    page.locator("#paper").scroll_into_view_if_needed()
    legend = page.get_by_role("list", name="Legend").get_by_role("listitem")
    expect(legend).to_have_count(3, timeout=120_000)
    expect(page.locator(".modes li")).to_contain_text(["leads 100 rows"] * 3)
    page.get_by_label("Modes to answer").fill("5")
    expect(legend).to_have_count(5)
    expect(page.locator("#modes .mode")).to_have_count(5)
    expect(page.locator("#modes circle")).to_have_count(300)
    page.locator("#counts").scroll_into_view_if_needed()
    counts = server.api.get(f"/datasets/{three_blobs['id']}/cluster-counts").json()
    titles = [f"{count['estimated_k']} at t = {count['t']:,.0f}" for count in counts]
    expect(page.locator("#counts title")).to_have_text(titles)


def test_preparing_a_scene_again_keeps_its_answers_and_what_was_typed(page, server):
    scene = server.upload("scene.npy", npy(blobs(120, features=8)[0].reshape(10, 12, 8)), {"kind": "scene"})
    session = server.start_session(scene)
    server.answer(session, 0, "field")
    page.goto(f"/datasets/{scene['id']}")
    page.get_by_role("textbox", name="Classes").fill("soil")
    page.get_by_text("Advanced").click()
    page.get_by_role("spinbutton", name="Diffusion time").fill("2.5")
    page.get_by_label("Spatial weight").fill("0")
    page.get_by_role("button", name="Apply the changes").click()
    expect(page.get_by_role("button", name="Apply the changes")).to_have_count(0)
    expect(page.locator("#status")).to_be_empty(timeout=120_000)
    page.locator("#paper").scroll_into_view_if_needed()
    expect(page.locator(".mode-count")).to_contain_text("at diffusion time 2.5")
    expect(page.get_by_role("textbox", name="Classes")).to_have_value("soil")
    found = server.api.get(f"/datasets/{scene['id']}").json()
    assert (found["status"], found["geometry"]["t"], found["geometry"]["spatial_weight"]) == ("ready", 2.5, 0)
    assert server.session(session)["answered"] == 1


def test_messages_lead_to_the_controls_that_mend_a_failed_file(page, server, expected_errors):
    expected_errors.append("status of 422")
    lines = [f"é{row};{row % 7}.5;{row * row % 11};{'<b>' if row == 2 else ''}\n" for row in range(20)]
    content = "".join(["name;x;y;kind\n", *lines]).encode("cp1252")
    failed = server.settled(server.send("odd.csv", content, {"encoding": "utf-8"}).json())
    page.goto("/")
    page.locator(f"#dataset-{failed['id']}").get_by_role("link", name="Encoding").click()
    field = page.locator("label:target input")
    field.fill("klingon")
    page.keyboard.press("Enter")
    expect(page.locator(".refusal")).to_contain_text("“Encoding” cannot be used: give the name of a text")
    page.locator(".refusal a").click()
    expect(field).to_be_focused()
    field.fill("cp1252")
    page.get_by_role("button", name="Apply the changes").click()
    expect(page.get_by_role("cell", name="é3")).to_be_visible(timeout=120_000)
    expect(page.get_by_role("cell", name="<b>")).to_be_visible()


def test_a_role_that_cannot_be_starts_nothing_and_can_be_dismissed(page, server):
    dataset = table(server, "kinds.csv", "x,y,shade", lambda n: f"{n}.5,{n * n % 11},{'abc'[n % 3]}")
    page.goto(f"/datasets/{dataset['id']}")
    page.get_by_label("Role of shade").select_option("number")
    page.get_by_role("button", name="Start labelling").click()
    problem = page.locator(".problem")
    expect(problem).to_contain_text("“shade” has no numbers. Give it another role in “Columns to compare”.")
    expect(page.locator("#start .refusal")).to_contain_text("Labelling has not started")
    assert server.api.get("/sessions", params={"dataset_id": dataset["id"]}).json() == []
    problem.get_by_role("button", name="Dismiss").click()
    expect(problem).to_have_count(0)
    assert server.settled(dataset)["error"] is None


def test_an_option_shows_rows_as_pictures_and_other_rows_make_a_new_dataset(page, server):
    dataset = table(server, "p.csv", "a,b,c,d", lambda n: f"{n * n % 7},{n % 5},{n % 3},{n * n % 11}")
    page.goto(f"/datasets/{dataset['id']}#option-image_shape")
    page.get_by_label("Picture shape").fill("1 x 4")
    page.get_by_role("button", name="Apply the changes").click()
    expect(page.locator(".first-pictures img")).to_have_count(8, timeout=120_000)
    page.get_by_role("textbox", name="Classes").fill("kept")
    page.locator("#option-header select").select_option("No header")
    page.get_by_role("button", name="Apply the changes").click()
    expect(page.locator("h1")).to_have_text("p (header off).csv")
    expect(page.get_by_role("textbox", name="Classes")).to_have_value("kept")


def test_english_texts_are_offered_a_larger_model_with_its_time(page, server):
    line = "Why was my card charged twice on day {} of the month?".format
    dataset = table(server, "asks.csv", "text", line)
    page.goto(f"/datasets/{dataset['id']}#option-model")
    page.get_by_label("slower, more accurate. These texts should take about 1 minute.").check()
    page.route("**/prepare", lambda route: route.fulfill(json=dataset), times=1)  # It is a large download.
    with page.expect_request("**/prepare") as sent:
        page.get_by_role("button", name="Apply the changes").click()
    assert sent.value.post_data_json == {"model": "sentence-transformers/all-mpnet-base-v2"}
    plain = server.upload("plain.csv", "\n".join(["text", *map(line, range(9))]).encode(), {"model": "none"})
    page.goto(f"/datasets/{plain['id']}#option-model")
    expect(page.locator("#option-model")).to_be_visible()
    expect(page.locator("#larger-model")).to_have_count(0)


def test_adding_rows_and_renaming(page, server):
    points = blobs(90)[0]
    dataset = server.upload("first.npy", npy(points[:60]))
    server.start_session(dataset)
    page.goto("/")
    page.locator(f"#dataset-{dataset['id']}").get_by_role("link", name="Add rows").click()
    page.wait_for_url("**#add-rows")
    files = {"a.npy": points[58:80], "b.npy": points[:, :3], "c.npy": points[80:]}
    chosen = [{"name": name, "mimeType": "", "buffer": npy(rows)} for name, rows in files.items()]
    page.get_by_label("Choose a file").set_input_files(chosen)
    expect(page.locator("#outcomes .error")).to_contain_text("“b.npy” has 3 numbers", timeout=60_000)
    expect(page.locator("#reading")).to_contain_text("92 rows")
    expect(page.get_by_role("list", name="Added so far")).to_contain_text("from row 60 · 2 repeated")

    page.get_by_label("The dataset’s name").fill("Weekly <rows>")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Weekly <rows>")).to_be_visible()
