"""The labelling page, as tests use it."""

from contextlib import contextmanager

from playwright.sync_api import expect


class Labeller:
    def __init__(self, page, server, session):
        self.page, self.server, self.session = page, server, session
        self.question = page.locator("#question")
        self.field = page.get_by_role("combobox", name="Class name")
        self.wait()

    def wait(self):
        expect(self.question).to_have_attribute("aria-busy", "false")

    @property
    def row(self):
        return int(self.question.get_attribute("data-row"))

    @contextmanager
    def moving_on(self):
        """Yields the row on screen, and afterwards waits for another question."""
        row = self.question.get_attribute("data-row")
        yield row and int(row)
        self.page.locator(f"#question:not([data-row='{row}'])" if row else "#question[data-row]").wait_for()
        self.wait()

    def press(self, key):
        with self.moving_on() as row:
            self.page.keyboard.press(key)
        return row

    def name(self, text):
        self.field.fill(text)
        return self.press("Shift+Enter")

    def saved(self):
        lines = self.server.export(self.session, raw="true")
        return {int(x["land_row"]): x["land_label"] for x in lines if x["land_source"] == "answered"}


def dataset_card(page, name):
    """By its whole name, since the server also holds the datasets of other tests."""
    return page.locator(".dataset", has=page.locator("h3").get_by_text(name, exact=True))


def poll_now(page):
    """Cuts short the page's wait for its next poll or retry."""
    page.evaluate("dispatchEvent(new Event('retry-now'))")
