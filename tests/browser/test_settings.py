"""The session's own settings, and Help."""

from playwright.sync_api import expect


def test_saving_one_form_keeps_the_others_input_and_other_peoples_changes(page, server, three_blobs):
    session = server.start_session(three_blobs, classes=["Cats"], accuracy_target=0.95)
    page.goto(f"/sessions/{session}/settings")
    server.api.patch(f"/sessions/{session}", json={"budget": 50}).raise_for_status()
    page.get_by_label("Target accuracy").fill("92.5")
    page.get_by_label("Session name").fill("<b>second</b>")
    page.get_by_label("Overlap").fill("7")
    page.get_by_text("Advanced").click()
    page.get_by_label("Random").check()
    page.get_by_role("button", name="Save the settings").click()
    expect(page.locator(".masthead h1")).to_contain_text("<b>second</b>")
    expect(page.get_by_label("Budget")).to_have_value("50")
    expect(page.get_by_label("Random")).to_be_visible()

    def saved(*names):
        return [server.session(session)[name] for name in names]

    assert saved("budget", "overlap", "strategy", "accuracy_target") == [50, 0.07, "random", 0.95]
    page.get_by_role("button", name="Save the aim").click()
    expect(page.locator("#notice")).to_contain_text("The aim is saved.")
    assert saved("accuracy_target", "find") == [0.925, None]
    page.get_by_label("Find the rows of one class").check()
    page.get_by_label("Class to find").fill("cat")
    page.get_by_role("button", name="Save the aim").click()
    expect(page.get_by_label("Class to find")).to_have_value("Cats")
    assert saved("find", "classes") == ["Cats", ["Cats"]]

    page.get_by_role("button", name="Delete the session").click()
    page.get_by_role("button", name="Delete", exact=True).click()
    page.wait_for_url(f"**/datasets/{three_blobs['id']}")
    assert server.api.get(f"/sessions/{session}").status_code == 404


def test_a_ruling_outlasts_a_lost_network_whose_notice_is_clear_of_the_tabs(
    page, server, three_blobs, expected_errors
):
    expected_errors.append("ERR_INTERNET_DISCONNECTED")
    session = server.start_session(three_blobs)
    for name, label in (("ann", "a"), ("bob", "b")):
        server.answer(session, 0, label, headers={"X-Annotator": name})
    page.goto(f"/sessions/{session}/team")
    page.context.set_offline(True)
    page.get_by_role("button", name="Settle row 0 as a").click()
    expect(page.locator("#notice")).to_contain_text("Your answer is kept")
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 680})
        tabs = page.get_by_role("navigation", name="Settings").bounding_box()
        assert page.locator("#notice").bounding_box()["y"] >= tabs["y"] + tabs["height"]
    page.goto("about:blank")
    page.context.set_offline(False)
    page.goto(f"/sessions/{session}/team")
    expect(page.locator("#settled-tab")).to_have_text("Settled 1")
    assert server.api.get(f"/sessions/{session}/labels/0").json()["label"] == "a"

    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Help", exact=True).click()
    expect(opened.value.locator("main h1")).to_have_text("Working together")
