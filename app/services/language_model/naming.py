"""A name for a theme from the language model. The caller waits for it, and nothing is stored."""

from collections.abc import Sequence
from contextlib import closing

from app.chat.choice import make_up
from app.chat.client import Chat, Message
from app.chat.endpoint import Endpoint
from app.services.labelling.sessions import Sessions
from app.services.language_model.prompt import naming_messages
from app.session.blind import BlindRows
from app.session.prepared import Prepared


def unlabelled_rows(sessions: Sessions, prepared: Prepared) -> BlindRows:
    """Themes belong to no session, so whatever any session keeps as its reference is hidden."""
    return BlindRows(prepared.rows, *(each.reference_from for each in sessions.all(prepared.dataset_id)))


def naming_prompt(
    sessions: Sessions,
    prepared: Prepared,
    rows: Sequence[int],
    columns: Sequence[str],
    keywords: Sequence[str],
) -> list[Message]:
    for row in rows:
        prepared.check_row(row)
    return naming_messages(unlabelled_rows(sessions, prepared), rows, columns, keywords)


def ask_for_name(endpoint: Endpoint, messages: Sequence[Message]) -> str:
    with closing(Chat(endpoint)) as chat:
        return make_up(chat, messages)
