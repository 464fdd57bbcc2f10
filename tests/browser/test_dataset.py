from playwright.sync_api import expect

from tests.browser.holding import HeldRequest
from tests.harness import blobs, npy


def test_starting_a_session_and_changing_it(page, server, three_blobs):
    page.goto("/")
    page.locator(f"#dataset-{three_blobs['id']}").get_by_role("link", name="Clusters and settings").click()
    expect(page.get_by_role("heading", name="300 rows, 4 features")).to_be_visible()
    expect(page.get_by_label("Spatial weight")).to_have_count(0)
    form = page.locator("[data-action=start]")
    if not form.is_visible():
        page.get_by_text("Start a new session").click()
    form.get_by_role("radio", name="Random").check()
    form.get_by_label("Budget").fill("7")
    form.get_by_label("Class names").fill("cats, big\n\n- <dogs>: bark\n<Dogs>")
    form.get_by_role("button").click()
    expect(page.locator("#twins h2")).to_have_text("Do you mean “<dogs>”?")
    page.keyboard.press("Escape")
    expect(form).to_have_attribute("aria-busy", "false")  # and no session has started
    form.get_by_role("button").click()
    page.get_by_role("button", name="Yes").click()
    page.wait_for_url("**/sessions/*")
    session = page.url.rpartition("/")[2]
    found = server.session(session)
    assert (found["strategy"], found["budget"], found["classes"]) == ("random", 7, ["cats, big", "<dogs>"])
    assert server.api.get(f"/sessions/{session}/classes").json()[1]["description"] == "bark"

    page.get_by_role("link", name="Settings", exact=True).click()
    page.get_by_role("navigation", name="Settings").get_by_role("link", name="Dataset").click()
    expect(page.get_by_role("navigation", name="Session")).to_be_visible()
    own = page.locator(f".session:has([href$='{session}'])")
    own.locator("summary").click()
    expect(own.get_by_role("radio", name="Random")).to_be_checked()
    own.locator("[value=land]").check()
    own.get_by_label("Budget").fill("")
    own.get_by_role("button", name="Save").click()
    expect(own.get_by_role("status")).to_contain_text("Saved")
    found = server.session(session)
    assert (found["strategy"], found["budget"]) == ("land", None)


def test_clusters_and_plots_follow_the_number_chosen(page, server, three_blobs):
    page.goto(f"/datasets/{three_blobs['id']}")
    page.locator("#clusters").scroll_into_view_if_needed()
    legend = page.get_by_role("list", name="Legend").get_by_role("listitem")
    expect(legend).to_have_count(3, timeout=120_000)
    page.get_by_role("spinbutton", name="Clusters", exact=True).fill("5")
    expect(legend).to_have_count(5)
    expect(page.locator("#modes .mode")).to_have_count(5)
    expect(page.locator("#modes circle")).to_have_count(300)
    page.locator("#counts").scroll_into_view_if_needed()
    counts = server.api.get(f"/datasets/{three_blobs['id']}/cluster-counts").json()
    titles = [f"{count['estimated_k']} at t = {count['t']:,.0f}" for count in counts]
    expect(page.locator("#counts title")).to_have_text(titles)


def test_preparing_a_scene_again_keeps_its_answers(page, server):
    scene = server.upload("scene.npy", npy(blobs(120, features=8)[0].reshape(10, 12, 8)), {"kind": "scene"})
    session = server.start_session(scene)
    server.answer(session, 0, "field")
    page.goto(f"/datasets/{scene['id']}")
    page.get_by_role("spinbutton", name="Diffusion time").fill("2.5")
    page.get_by_label("Spatial weight").fill("0")
    with page.expect_navigation(timeout=120_000):
        page.get_by_role("button", name="Prepare again").click()
        expect(page.get_by_role("progressbar", name="Preparation")).to_be_visible()
    expect(page.get_by_role("spinbutton", name="Diffusion time")).to_have_value("2.5")
    found = server.api.get(f"/datasets/{scene['id']}").json()
    assert (found["status"], found["geometry"]["t"], found["geometry"]["spatial_weight"]) == ("ready", 2.5, 0)
    assert server.session(session)["answered"] == 1


def test_mending_a_failed_file_then_changing_a_role_and_starting_from_its_labels(page, server):
    lines = [f"é{row};{row % 7}.5;{row * row % 11};{'<b>' if row == 2 else ''}\n" for row in range(20)]
    content = "".join(["name;x;y;kind\n", *lines]).encode("cp1252")
    failed = server.settled(server.send("odd.csv", content, {"encoding": "utf-8"}).json())
    page.goto("/")
    script = HeldRequest(page, "**/js/dataset.js")
    page.locator(f"#dataset-{failed['id']}").get_by_role("link", name="Change options").click()
    page.get_by_label("Encoding").fill("cp1252")
    page.get_by_role("button", name="Prepare again").click()
    script.release()  # the form was sent before its script had arrived
    expect(page.get_by_role("cell", name="é3")).to_be_visible(timeout=120_000)
    expect(page.get_by_role("cell", name="<b>")).to_be_visible()
    page.get_by_label("Role of kind").select_option("label")
    page.get_by_label("Role of y").select_option("ignored")
    page.get_by_role("spinbutton", name="Diffusion time").fill("7")
    with page.expect_navigation(timeout=120_000):
        page.get_by_role("button", name="Prepare again").click()
    assert server.settled(failed)["roles"][2:] == ["ignored", "label"]
    assert server.settled(failed)["geometry"]["t"] == 7
    page.get_by_label("Existing labels").select_option("kind")
    page.get_by_role("button", name="Start labelling").click()
    page.wait_for_url("**/sessions/*")
    assert server.export(page.url.rpartition("/")[2])[2]["land_source"] == "answered"


def test_a_role_that_cannot_be_changes_nothing_and_can_be_dismissed(page, server):
    lines = [f"{row}.5,{row * row % 11},{'abc'[row % 3]}\n" for row in range(20)]
    dataset = server.upload("kinds.csv", "".join(["x,y,shade\n", *lines]).encode())
    page.goto(f"/datasets/{dataset['id']}")
    page.get_by_label("Role of shade").select_option("number")
    page.get_by_role("button", name="Prepare again").click()
    problem = page.locator(".problem")
    expect(problem).to_contain_text("Nothing was changed. The column “shade” has no numbers.")
    expect(page.get_by_label("Role of shade")).to_have_value("category")
    problem.get_by_role("button", name="Dismiss").click()
    expect(problem).to_have_count(0)
    assert server.settled(dataset)["error"] is None


def test_adding_rows_and_renaming(page, server):
    points = blobs(90)[0]
    dataset = server.upload("first.npy", npy(points[:60]))
    server.start_session(dataset)
    page.goto("/")
    page.locator(f"#dataset-{dataset['id']}").get_by_role("link", name="Add rows").click()
    page.wait_for_url("**#growth-title")
    files = {"a.npy": points[58:80], "b.npy": points[:, :3], "c.npy": points[80:]}
    chosen = [{"name": name, "mimeType": "", "buffer": npy(rows)} for name, rows in files.items()]
    page.get_by_label("Choose a file").set_input_files(chosen)
    expect(page.locator("#outcomes .error")).to_contain_text("“b.npy” has 3 numbers", timeout=60_000)
    expect(page.get_by_role("heading", name="92 rows")).to_be_in_viewport()
    expect(page.get_by_role("list", name="Added so far")).to_contain_text("from row 60 · 2 repeated")

    page.get_by_text("Rename the dataset").click()
    page.get_by_label("The dataset’s name").fill("Weekly <rows>")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Weekly <rows>")).to_be_visible()
    page.locator(".session summary").click()
    page.locator(".session").get_by_label("Session name").fill("By topic")
    page.keyboard.press("Enter")
    expect(page.locator(".session p").first).to_contain_text("By topic")
