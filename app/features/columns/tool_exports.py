"""The roles of columns in the flat exports of survey tools, databases of papers and labelling tools."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from app.features.columns.names import ID_NAME
from app.features.columns.words import are_addresses
from app.options.reading import Role
from app.readers.references.fields import fields_among
from app.readers.references.ris import decision_in

# Label Studio's CSV and JSON-MIN add these to each task's data and answers.
BOOKKEEPING = {"annotation_id", "annotator", "lead_time", "created_at", "updated_at", "agreement", "history"}
SIGNATURE = {"annotation_id", "annotator", "lead_time"}
# What Qualtrics and SurveyMonkey record of a response says nothing of its answers.
RESPONSE_ID = re.compile(r"(?i)(response|respondent)[ _]?id")
SURVEY_BOOKKEEPING = re.compile(
    r"(?i)(start|end|recorded) ?date|date_(created|modified)|status|ip[ _]?address|progress|finished"
    r"|duration \(in seconds\)|(response|respondent|collector)[ _]?id|recipient\w+|externalreference"
    r"|location(latitude|longitude)|distributionchannel|userlanguage|q_recaptchascore|custom[ _](data )?\d"
)
STRUCTURE = r'^\s*(\[\s*)?\{\s*"'
MOST_CLASSES = 200


def roles_in_export(names: list[str], roles: list[Role], sample: pa.RecordBatch) -> dict[int, Role]:
    """The roles that a known tool's columns have, by position. Empty if no such tool wrote the table."""
    if SIGNATURE.issubset(names):
        return _label_studio(names, roles, sample)
    if "Comments" in names and "id" in names and {"label", "cats", "entities"}.intersection(names):
        return _doccano(names)
    surveyed = [at for at, name in enumerate(names) if SURVEY_BOOKKEEPING.fullmatch(name)]
    if len(surveyed) > 2 and any(RESPONSE_ID.fullmatch(name) for name in names):
        return {at: "ignored" for at in surveyed if roles[at] != "id"}
    fields = fields_among(names)
    is_screened = "label" in fields and names[fields["label"]].lower() != "label"
    # Beside a bare title and abstract, other columns may well be the user's own data.
    if "abstract" in fields and (len(fields) > 3 or {"doi", "notes"} & fields.keys() or is_screened):
        return _references(fields, roles, sample)
    return {}


def _references(fields: dict[str, int], roles: list[Role], sample: pa.RecordBatch) -> dict[int, Role]:
    """They are compared by title and abstract alone, as in RIS."""
    found: dict[int, Role] = {at: "ignored" for at, role in enumerate(roles) if role not in ("id", "label")}
    own: dict[str, Role] = {"doi": "id", "accession": "id", "label": "label"}
    own |= {name: "text" for name in ("title", "abstract") if len(_filled(sample.column(fields[name])))}
    if "notes" in fields and any(map(decision_in, sample.column(fields["notes"]).to_pylist())):
        own["notes"] = "label"
    return found | {fields[name]: role for name, role in own.items() if name in fields}


def _doccano(names: list[str]) -> dict[int, Role]:
    if not {"text", "data", "filename"}.intersection(names):
        return {}
    own: dict[str, Role] = {"Comments": "ignored", "entities": "ignored", "relations": "ignored"}
    own["cats"] = "label"
    return {at: own[name] for at, name in enumerate(names) if name in own}


def _label_studio(names: list[str], roles: list[Role], sample: pa.RecordBatch) -> dict[int, Role]:
    # A task with several choices puts them in a column of their own in JSON-MIN.
    found: dict[int, Role] = {
        at: "ignored" for at, name in enumerate(names) if name in BOOKKEEPING or name.endswith(".choices")
    }
    # JSON-MIN has the data before "id" and the answers after it. The CSV's columns are sorted.
    start = names.index("id") if "id" in names and names != sorted(names) else 0
    untouched = pc.equal(sample.column(names.index("annotation_id")), "")
    answers: dict[int, Role] = {}
    for at in range(start, len(names)):
        cells = sample.column(at)
        if at in found or ID_NAME.fullmatch(names[at]) or len(_filled(cells.filter(untouched))):
            continue
        cells = _filled(cells)
        distinct = len(pc.unique(cells))
        structured = pc.mean(pc.match_substring_regex(cells, STRUCTURE)).as_py() or 0
        if structured > 0.5:
            chosen = pc.any(pc.match_substring_regex(cells, '"(choices|taxonomy|rating)"')).as_py()
            answers[at] = "label" if chosen else "ignored"
        elif roles[at] == "number":
            if distinct <= min(20, len(cells) / 2):
                answers[at] = "label"
        elif roles[at] == "text":
            if pc.any(untouched).as_py():  # Only an annotator can have typed it.
                answers[at] = "label" if distinct < len(cells) else "ignored"
        elif roles[at] != "date" and 0 < distinct <= MOST_CLASSES and not are_addresses(cells):
            answers[at] = "label"
    return found | answers


def _filled(cells: pa.Array) -> pa.Array:
    return cells.filter(pc.not_equal(cells, ""))
