"""Labels in a reference's notes, where ASReview, Rayyan and LAND put them."""

import html
import re

from app.readers.references.ris import Reference, values

OWN_NOTE = re.compile(r"(?m)^(<p>)?land_(label|source|confidence|note): (.*?)(?(1)</p>)[ \t]*$\n?")
ASREVIEW = re.compile(r"ASReview_(relevant|irrelevant)\b")
RAYYAN = re.compile(r"RAYYAN-INCLUSION: *\{(.*?)\}", re.DOTALL)
RAYYAN_VOTE = re.compile(r'(?:=>|":)\s*"?(\w+)')
RAYYAN_DECISIONS = {"included": "Included", "true": "Included", "excluded": "Excluded", "false": "Excluded"}


def decisions(reference: Reference) -> dict[str, str]:
    """`label` is another tool's. Of LAND's own, answers and guesses are kept apart."""
    notes, own = _notes(reference), _own_notes(reference)
    found = {"guessed_label" if own.get("source") == "propagated" else "land_label": own.get("label", "")}
    if screened := ASREVIEW.search(notes):
        found["label"] = screened[1]
    elif screened := RAYYAN.search(notes):
        # "Maybe" is no decision, and neither are reviewers who disagree.
        votes = {RAYYAN_DECISIONS.get(vote.lower(), "") for vote in RAYYAN_VOTE.findall(screened[1])}
        found["label"] = votes.pop() if len(votes) == 1 else ""
    return found


def with_label(reference: Reference, label: str, source: str, confidence: str, note: str = "") -> Reference:
    """An earlier export's label makes way. `LB`, the field for a label, is used only where it is free."""
    earlier, kept = _own_notes(reference).get("label"), []
    for tag, value in reference:
        if tag == "N1" and OWN_NOTE.search(value):
            kept += [(tag, rest)] if (rest := OWN_NOTE.sub("", value).strip()) else []
        elif (tag, value) != ("LB", earlier):
            kept.append((tag, value))
    if not (label := " ".join(label.splitlines())):
        return kept
    notes = {"label": label, "source": source, "confidence": confidence, "note": note}
    field = [] if any(tag == "LB" for tag, _ in kept) else [("LB", label)]
    return [*kept, *field, *(("N1", f"land_{name}: {value}") for name, value in notes.items() if value)]


def _notes(reference: Reference) -> str:
    return "\n".join(values(reference, "N1"))


def _own_notes(reference: Reference) -> dict[str, str]:
    """Zotero gives notes back as HTML."""
    found = OWN_NOTE.findall(_notes(reference))
    return {name: html.unescape(value) if is_html else value for is_html, name, value in found}
