from playwright.sync_api import expect

from tests.readers.tables import other_tool


def test_genes_are_pinned_beside_a_question_and_the_keys_then_answer(page, server, label):
    label(server.upload("c.h5ad", other_tool("csr.h5ad")), classes=["T", "B"])
    page.get_by_label("Genes to pin").fill("cd19, lyz")
    page.keyboard.press("Enter")
    expect(page.locator("[data-unpin]")).to_have_text(["CD19 ×", "LYZ ×"])
    page.locator("[data-unpin=LYZ]").click()
    expect(page.locator("[data-unpin]")).to_have_text(["CD19 ×"])
    page.keyboard.press("1")
    expect(page.locator(".dot-plot tbody th")).to_have_text(["This row", "Nearby", "T"])
