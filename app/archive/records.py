"""What an archive holds of each table. A field added later needs a default, for the archives made before."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

from app.jobs.messages import Recipe
from app.store.db.audit_columns import Count, CountName, Design, FrozenLabels
from app.store.db.models import Kind, Via
from app.store.db.suggestion_columns import Batch

# PostgreSQL stores no NUL.
Text = Annotated[str, AfterValidator(lambda text: text.replace("\0", "\ufffd"))]
Moment = Annotated[
    AwareDatetime, Field(ge=datetime(1970, 1, 1, tzinfo=UTC), lt=datetime(9000, 1, 1, tzinfo=UTC))
]


class Record(BaseModel):
    """IDs mean something only within one labelling session of one archive."""

    model_config = ConfigDict(extra="forbid", from_attributes=True, allow_inf_nan=False)


class ArchivedClass(Record):
    id: Count
    name: Text = Field(min_length=1)
    former_names: list[Text] = []
    position: int = Field(ge=0, le=10**6)
    colour: str = Field(pattern="^#[0-9a-f]{6}$")
    description: Text
    merged_into: Count | None
    deleted: bool
    declared: bool = False
    meaning: Text | None = Field(None, max_length=100_000)
    sought_since: int | None = Field(None, ge=0, lt=2**30)
    members: list[Count] | None = None
    since: int | None = Field(None, ge=0, lt=2**30)


class ArchivedLine(Record):
    id: Count
    action_id: Count
    row: Count
    kind: Kind
    class_id: Count | None
    retracts_id: Count | None
    by_undo: bool
    annotator: Text
    created_at: Moment
    via: Via | None = None
    reason: Text | None = Field(None, max_length=1000)


class ArchivedNote(Record):
    row: Count
    annotator: Text
    text: Text = Field(max_length=10_000)
    maybe: bool


class ArchivedSuggestions(Record):
    action_id: Count
    source: Text = Field(min_length=1, max_length=1000)
    batch: Batch | None


class ArchivedModelRun(Record):
    """What the report says of a run. It has no address and no rows, so it can never be resumed."""

    trial: bool
    model: Text
    agreed_by: Text
    created_at: Moment
    instructions: Text
    columns: list[Text]
    examples: bool
    suggested: Count


class ArchivedModel(Record):
    number: int = Field(ge=1, lt=2**30)
    name: Text = Field(max_length=1000)
    folder: str | None = Field(pattern="^[0-9a-f]{1,32}$")


class ArchivedAudit(Record):
    number: Count
    answers_before: Count
    population: Count
    rows: list[Count] = Field(min_length=1)
    class_ids: list[Count]
    created_at: Moment
    design: Design | None = None
    frozen: FrozenLabels | None = None
    ended_by: Count | None
    counts: dict[CountName, Count] | None


class ArchivedLease(Record):
    """The question on someone's screen. It is archived because after an undo the log cannot reproduce it."""

    annotator: Text
    machine: bool = False
    row: Count
    expires_at: Moment


class ArchivedSession(Record):
    name: Text = Field("", max_length=1000)
    strategy: str
    budget: Count | None
    overlap: float = Field(ge=0, le=1)
    multilabel: bool = False
    guidelines: Text
    find_id: Count | None = None
    recall_target: float = Field(0.95, gt=0, le=1)
    accuracy_target: float | None = Field(None, gt=0, lt=1)
    reference_from: Text | None = None
    pinned: list[Text] = Field([], max_length=1000)
    blind_switches: list[Count] = []
    reasons: list[Text] = Field([], max_length=1000)
    version: int = Field(ge=0, lt=2**30)  # with room to grow
    created_at: Moment


class ArchivedDataset(Record):
    name: Text = Field(min_length=1, max_length=1000)
    files: list[Text] = Field(min_length=1)
    recipe: Recipe
    warnings: list[Text]


class SessionRecords(Record):
    session: ArchivedSession
    classes: list[ArchivedClass]
    log: list[ArchivedLine]
    audits: list[ArchivedAudit]
    leases: list[ArchivedLease]
    suggestions: list[ArchivedSuggestions] = []
    model_runs: list[ArchivedModelRun] = []
    models: list[ArchivedModel] = []
    notes: list[ArchivedNote] = []


class Records(Record):
    dataset: ArchivedDataset
    sessions: list[SessionRecords]
