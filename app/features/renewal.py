"""Whether reading a dataset again would give its rows another model."""

from app.features.cells import table_sample
from app.features.extraction import stored_fit
from app.features.images import choice
from app.features.models.files import Unavailable
from app.features.texts import choice as text_choice
from app.features.texts.queries import texts_of
from app.readers.reading import Report
from app.store.rows import Rows


def has_newer_model(rows: Rows, option: str | None, report: Report) -> bool:
    """Whether the option, or today's default, gives another model than the rows have.

    The model is downloaded if need be. If it cannot be had, the answer is no, so that the rows keep their
    features.
    """
    if option and option.lower() == "none":
        return False
    try:
        if used := choice.stored_record(rows.folder):
            now = choice.load(option, report).record()
            return now.sha256 != used.sha256 or used.settings not in (None, now.settings)
        if stored := stored_fit(rows.folder, "text_model"):
            model = text_choice.load(option or text_choice.default_for(_sample(rows)), report)
            return str(stored["model"]) != model.model.name or not model.matches(stored)
    except Unavailable:
        pass
    return False


def _sample(rows: Rows) -> list[str]:
    wanted = table_sample(rows.folder, rows.manifest.first_rows, len(rows.manifest.columns))
    return texts_of(rows, wanted) or []
