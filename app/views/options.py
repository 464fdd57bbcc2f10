"""What pages call a dataset's options, and the rewording of messages that name them.

Messages are written and stored for the API, as in: set the option “header” to false. A page shows that as:
set “Header” to “No header”, with a link to the control.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from markupsafe import Markup, escape

from app.jobs.messages import FILE_OPTIONS


class Control(NamedTuple):
    label: str
    values: Mapping[Any, str] = {}  # none if it is typed in


CONTROLS = {
    "roles": Control("Columns to compare"),
    "scale": Control("Scale", {True: "Equal variance", False: "As they are"}),
    "metric": Control("Metric", {"euclidean": "Euclidean", "cosine": "Cosine"}),
    "model": Control("Model"),
    "boilerplate": Control("Passage that most texts share", {True: "Compared", False: "Left out"}),
    "side_columns": Control(
        "Columns beside the text", {True: "Compared", False: "Only if the answers bear them out"}
    ),
    "decimal": Control("Decimal mark", {".": "Point: 1.5", ",": "Comma: 1,5"}),
    "day_first": Control("Dates", {True: "Day first", False: "Month first"}),
    "no_data": Control("No-data value"),
    "compress_tails": Control("Far values", {True: "Drawn in", False: "As they are"}),
    "no_label": Control("Means no label"),
    "label_case": Control("Labels’ letter case", {True: "Tells classes apart", False: "Ignored"}),
    "image_shape": Control("Picture shape"),
    "map": Control("Map"),
    "sheet": Control("Sheet"),
    "lines": Control("Lines", {True: "One text each", False: "Rows of a table"}),
    "variable": Control("Variable"),
    "transpose": Control("What to label", {False: "The matrix’s rows", True: "Its columns"}),
    "header": Control("Header", {True: "First line", False: "No header"}),
    "separator": Control("Separator"),
    "encoding": Control("Encoding"),
    "kind": Control("Kind of 3-D array", {"scene": "Scene", "images": "Pictures"}),
    "picture_order": Control(
        "Order of pictures", {"natural": "2 before 10", "sorted": "10 before 2", "given": "As sent"}
    ),
}
# The other fields whose names are not plain words.
FIELDS = {
    "t": "Diffusion time",
    "k": "Modes to answer",
    "neighbors": "Neighbours",
    "density_neighbors": "Density neighbours",
    "accuracy_target": "Target accuracy",
    "recall_target": "Share to find",
    "find": "Class to find",
    "labels_from": "Existing labels",
    "suggestions_from": "Existing labels",
    "certainty_from": "Their certainty",
    "reference_from": "Existing labels",
    "label_column": "Column of labels",
}

# An option, with the rest of its clause, which may give its values.
_MENTION = re.compile(
    r"(?:(?P<verb>[Ll]eave out|turn on) the option |[Tt]he option |(?<=set )|(?<=”, or ))"
    rf"“(?P<name>{'|'.join(CONTROLS)})”(?P<values>(?: to|:) [^.;]*)?"
)
# Phrases that a page puts in another way, before it names the controls.
_PHRASES = {
    r"The option (“\w+”) changes that": r"You can change that under the option \1",
    r"as the label column \(label_column\)": f"under “{FIELDS['label_column']}”",
    r"(?<=so nothing was imported: )[\w. ]+: .*(?=\. Export it again)": "its records are not valid",
}
_VALUE = re.compile(r"\b(?:true|false)\b|“(\w+)”")
_VERBS = {"Leave out": "Empty ", "leave out": "empty ", "turn on": "set "}
# By the type of Pydantic's complaint. The fields in braces are those of its context.
_COMPLAINTS = {
    "missing": "needs a value",
    "greater_than": "must be more than {gt:,}",
    "greater_than_equal": "must be at least {ge:,}",
    "less_than": "must be less than {lt:,}",
    "less_than_equal": "must be at most {le:,}",
    "string_too_long": "can have at most {max_length:,} characters",
    "string_too_short": "cannot be blank",
    "too_long": "can have at most {max_length:,} entries",
    "too_short": "needs {min_length:,} or more entries",
    "value_error": "cannot be used: {error}",
    **dict.fromkeys(["int_parsing", "int_type", "int_from_float"], "must be a whole number"),
    **dict.fromkeys(["float_parsing", "float_type", "finite_number"], "must be a number"),
}


def options_named(messages: Iterable[str]) -> set[str]:
    return {found["name"] for message in messages for found in _MENTION.finditer(message)}


def reworded(message: str, page: str = "", added: bool = False) -> Markup:
    """`message` with a link to the control of each option, on the dataset's `page`.

    If it is about a file that was `added` later, the options that describe a file are that upload's own.
    """
    parts: list[str] = []
    end, message = 0, _rephrased(message)
    for found in _MENTION.finditer(message):
        name, control = found["name"], CONTROLS[found["name"]]
        anchor = f"{'added' if added and name in FILE_OPTIONS else 'option'}-{name}"
        link = Markup('“<a href="{}#{}">{}</a>”').format(page, anchor, control.label)
        values = " to true" if found["verb"] == "turn on" else found["values"] or ""
        parts += [message[end : found.start()], _VERBS.get(found["verb"], ""), link, _chosen(values, control)]
        end = found.end()
    return Markup().join(map(escape, [*parts, message[end:]]))


def _rephrased(message: str) -> str:
    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, phrase, message)
    return message


def _chosen(text: str, control: Control) -> str:
    shown = {str(value).lower(): f"“{choice}”" for value, choice in control.values.items()}
    return _VALUE.sub(lambda value: shown.get(value[1] or value[0], value[0]), text)


def in_page_words(message: str) -> str:
    """As `reworded`, for places that can show only text."""
    return reworded(message).striptags() if _MENTION.search(message) else _rephrased(message)


def field_named(message: str) -> str:
    """The first field that a message names, or else an empty string."""
    found = _MENTION.search(message)
    return found["name"] if found else "label_column" if "(label_column)" in message else ""


def label_of(field: str) -> str:
    return (
        CONTROLS[field].label
        if field in CONTROLS
        else FIELDS.get(field, field.replace("_", " ").capitalize())
    )


def complaint(problem: Mapping[str, Any]) -> tuple[str, str]:
    """One of Pydantic's complaints as a sentence, and the name of the field that it is about."""
    places = [part for part in problem["loc"] if part not in ("body", "path", "query")]
    field = str(places[0])[:50].encode(errors="replace").decode() if places else ""
    subject = f"“{label_of(field)}”" if field else "What was sent"
    context = {key: _whole(value) for key, value in problem.get("ctx", {}).items()}
    fault = _COMPLAINTS.get(problem["type"], "has a value that cannot be used").format_map(context)
    return f"{subject} {fault.removesuffix('.')}.", field


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
