"""Starting, finding, reading and changing labelling sessions."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import bindparam, delete, select
from sqlalchemy.orm import Session

from app.errors import Conflict, Invalid, NotFound
from app.readers.references.fields import fields_of
from app.services.data.datasets import checked_name, find_dataset
from app.services.labelling.aims import set_aim, set_screening
from app.services.labelling.imports import IMPORTER, existing_labels, import_labels, reference_labels
from app.services.labelling.suggesting import NOT_ALSO_SUGGESTIONS, Offer, follow_growth, read_offer, suggest
from app.session.change import Change
from app.session.class_names import MAX_NAME_LENGTH
from app.session.open_session import MISSING, OpenSession, OpenSessions
from app.session.prepared import Prepared
from app.session.state import State
from app.store.db.models import Dataset, LabellingSession, SuggestionRecord
from land_core import Learner, TagLearner
from land_core.strategies import DEFAULT_STRATEGY

MAX_GUIDELINES_LENGTH = 20_000
DEFAULT_RECALL = 0.95
DEFAULT_ACCURACY = 0.95  # on pages. In the API, a session has no target until it is given one
NOT_ALSO_ANSWERS = "The same labels cannot be both the first answers and a hidden reference."
_SWITCHES = select(LabellingSession.blind_switches).where(LabellingSession.id == bindparam("id"))
_VERSION = select(LabellingSession.version).where(LabellingSession.id == bindparam("id"))


def shown_target(state: State) -> float:
    """The target that pages plan for, and that figures are held to unless another is asked for."""
    return state.session.accuracy_target or DEFAULT_ACCURACY


class Sessions(OpenSessions):
    def start(
        self,
        dataset_id: str,
        strategy: str | None = None,
        classes: Sequence[str] = (),
        budget: int | None = None,
        labels_from: str | None = None,
        overlap: float = 0.0,
        descriptions: Mapping[str, str] | None = None,
        find: str | None = None,
        recall_target: float = DEFAULT_RECALL,
        name: str = "",
        accuracy_target: float | None = None,
        reference_from: str | None = None,
        suggestions_from: str | None = None,
        certainty_from: str | None = None,
        multilabel: bool = False,
        offer: Offer | None = None,
        blind: bool = False,
        reasons: Sequence[str] = (),
    ) -> State:
        """`offer` holds suggestions that come from no column."""
        descriptions = descriptions or {}
        if strays := descriptions.keys() - set(classes):
            raise Invalid(
                f"“{min(strays)[:MAX_NAME_LENGTH]}” has a description, but is not among the classes."
            )
        strategy = DEFAULT_STRATEGY if strategy is None else strategy
        existing = None
        if labels_from is not None:
            existing = existing_labels(self._dataset(dataset_id).rows, labels_from, multilabel)
        if reference_from is not None:
            reference_from = self._checked_reference(dataset_id, reference_from, multilabel)
            if labels_from is not None and labels_from.strip() == reference_from:
                raise Invalid(NOT_ALSO_ANSWERS)
        if suggestions_from is not None:
            if suggestions_from.strip() in (reference_from, labels_from and labels_from.strip()):
                raise Invalid(NOT_ALSO_SUGGESTIONS)
            offer = read_offer(self._dataset(dataset_id).rows, suggestions_from, certainty_from, multilabel)
        elif certainty_from is not None:
            raise Invalid("certainty_from says how sure the suggestions are, so it needs suggestions_from.")
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            db.refresh(dataset, with_for_update={"read": True})  # a sample without sessions may be dropped
            _check_strategy(self._prepared.open(dataset), strategy, multilabel)
            session = LabellingSession(
                dataset_id=dataset_id,
                name=checked_name(name),
                strategy=strategy,
                multilabel=multilabel,
                budget=budget,
                overlap=overlap,
                recall_target=recall_target,
                accuracy_target=accuracy_target,
                reference_from=reference_from,
            )
            db.add(session)
            db.flush()
            change = self._change_within(db, session.id)
            change.add_classes((name, descriptions.get(name, "")) for name in classes)
            if find and (offer or existing) and fields_of(change.state.prepared.rows.manifest):
                set_aim(change, find)  # first, since earlier decisions take the name of the class sought
                change.finish()
                change = self._change_within(db, session.id)
            if offer:
                suggest(change, offer)
            if existing:
                import_labels(change, existing)
            set_aim(change, find)
            change.finish()
            if blind or reasons:
                set_screening(change := self._change_within(db, session.id), blind, reasons)
                change.finish()
        return self.state(session.id)

    def follow_growth(self, db: Session, dataset: Dataset) -> list[str]:
        """Give added rows their suggestions, in the transaction that adds them. It returns any warnings."""
        query = select(LabellingSession.id).filter_by(dataset_id=dataset.id).join(SuggestionRecord)
        warnings = []
        for session_id in db.scalars(query.distinct()).all():
            change = self._change_within(db, session_id)
            warnings += follow_growth(change)
            change.finish()
        return warnings

    def trust(self, session_id: str, source: str) -> None:
        """Take existing labels as the answers of the rows that have none."""
        state = self.state(session_id)
        if source.strip() == state.session.reference_from:
            raise Invalid(NOT_ALSO_ANSWERS)
        labels = existing_labels(state.prepared.rows, source, state.multilabel)
        with self.changing(session_id, IMPORTER) as change:
            if change.state.audit:
                raise Conflict("An audit is open. Finish or end it before you take these labels as answers.")
            import_labels(change, labels)

    def _change_within(self, db: Session, session_id: str) -> Change:
        """For a transaction that is under way. Its state is not kept, since that may yet be rolled back."""
        return Change(db, OpenSession(session_id, self._prepared, self._database).refresh(db), IMPORTER)

    def _dataset(self, dataset_id: str) -> Prepared:
        with self._database.read() as db:
            return self._prepared.open(find_dataset(db, dataset_id))

    def _checked_reference(self, dataset_id: str, source: str, multilabel: bool) -> str:
        if multilabel:
            raise Conflict(
                "A hidden reference needs one label a row, so a session with tags cannot have one."
            )
        reference_labels(self._dataset(dataset_id), source.strip())
        return source.strip()

    def all(self, dataset_id: str | None = None) -> Sequence[LabellingSession]:
        query = select(LabellingSession).order_by(LabellingSession.created_at.desc())
        with self._database.read() as db:
            if dataset_id is not None:
                query = query.where(LabellingSession.dataset_id == find_dataset(db, dataset_id).id)
            return db.scalars(query).all()

    def configure(self, session_id: str, **settings: Any) -> None:
        if (source := settings.get("reference_from")) is not None:
            state = self.state(session_id)
            settings["reference_from"] = self._checked_reference(state.dataset.id, source, state.multilabel)
        with self.changing(session_id) as change:
            if settings.get("reference_from") in change.state.suggested.columns:
                raise Invalid(NOT_ALSO_SUGGESTIONS)
            if "strategy" in settings:
                _check_strategy(change.state.prepared, settings["strategy"], change.state.multilabel)
            if "name" in settings:
                settings["name"] = checked_name(settings["name"])
            blind, reasons = settings.pop("blind", None), settings.pop("reasons", None)
            if blind is not False and settings.get("overlap", 1) != 1:
                change.state.require_not_blind("An overlap below 100%")
            if "find" in settings:
                before = change.state.sought
                set_aim(change, name := settings.pop("find"))
                if (blind or reasons) and (name is None or change.known_class(name) is not before):
                    raise Conflict("Change the aim first, and then the settings for screening.")
            change.touch(**settings)
            set_screening(change, blind, reasons)

    def delete(self, session_id: str) -> None:
        with self.changing(session_id) as change:
            change.db.execute(delete(LabellingSession).where(LabellingSession.id == session_id))
        self._open.drop(lambda opened: opened.id == session_id)

    def blinds(self, session_id: str, name: str, admin: bool) -> bool:
        """Whether this person may see only their own decisions. An administrator does once they screen."""
        with self._database.read() as db:
            switches = db.connection().scalar(_SWITCHES, {"id": session_id}) if session_id.isalnum() else None
        is_blind = len(switches or ()) % 2 == 1
        return is_blind and (not admin or name in self.state(session_id).ledger.screeners)

    def version(self, session_id: str) -> int:
        """One look-up, which waits for no change and opens no dataset."""
        with self._database.read() as db:
            version = db.connection().scalar(_VERSION, {"id": session_id}) if session_id.isalnum() else None
        if version is None:
            raise NotFound(MISSING)
        return version


def _check_strategy(prepared: Prepared, strategy: str, multilabel: bool) -> None:
    try:
        (TagLearner if multilabel else Learner)(prepared.geometry, strategy)
    except ValueError as error:
        raise Invalid(str(error)) from error
