"""Accessibility, as axe-core judges it."""

from pathlib import Path

AXE = (Path(__file__).parent / "vendor" / "axe-core" / "axe.min.js").read_text(encoding="utf-8")


def violations(page):
    page.evaluate(AXE)
    # Every rule runs; only describing and sending back the elements that pass is left out.
    return page.evaluate("axe.run({ preload: false, resultTypes: ['violations'] }).then(r => r.violations)")
