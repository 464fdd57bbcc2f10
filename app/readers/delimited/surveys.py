"""The headers of survey tools, which take two or three lines."""

import re

from app.readers.delimited.lines import Record

IMPORT_ID = re.compile(r'\s*\{\s*["\']ImportId["\']\s*:')
# A column's name in Qualtrics, and what its second line says there. The last is from its older format.
QUALTRICS_LINES = {("StartDate", "Start Date"), ("ResponseId", "Response ID"), ("V1", "ResponseID")}
RESPONDENT = re.compile(r"(?i)respondent[ _]?id")
KINDS_OF_ANSWER = {"Response", "Open-Ended Response"}


def survey_header(filled: list[Record]) -> tuple[str, list[str], int] | None:
    """The tool, the columns' names, and how many of the first records they take."""
    if len(filled) < 2:
        return None
    names, second = filled[0].cells, filled[1].cells
    for count, record in enumerate(filled[1:3], 2):
        if 2 * sum(bool(IMPORT_ID.match(cell)) for cell in record.cells) > record.width:
            return "Qualtrics", names, count
    if QUALTRICS_LINES.intersection(zip(names, second, strict=False)):
        return "Qualtrics", names, 2
    is_monkey = RESPONDENT.fullmatch(names[0].strip()) or "Open-Ended Response" in second
    if is_monkey and not second[0].strip():
        return "SurveyMonkey", _with_options(names, second), 2
    return None


def _with_options(questions: list[str], options: list[str]) -> list[str]:
    """A question stands above its first option only."""
    names, question = [], ""
    for at in range(max(len(questions), len(options))):
        own, option = ("".join(cells[at : at + 1]).strip() for cells in (questions, options))
        question = own or question
        names.append(f"{question}: {option}" if option and option not in KINDS_OF_ANSWER else own)
    return names
