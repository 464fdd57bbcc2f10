"""What the server and a worker tell each other, one line of JSON each."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, NonNegativeInt, PositiveInt

from app.errors import Refusal
from app.limits import Limits
from app.options.geometry import GeometryOptions
from app.options.reading import ReadOptions
from app.phrases import counted, listing, quote

# Any other option may change which rows there are, or their order.
KEEPS_ROWS = frozenset(
    {"roles", "scale", "metric", "model", "decimal", "day_first", "no_data", "image_shape", "boilerplate"}
    | {"compress_tails", "no_label", "label_case", "side_columns"}
)
# These describe a file and not the dataset, so added rows may have their own.
FILE_OPTIONS = frozenset(
    {"variable", "sheet", "lines", "header", "separator", "decimal", "day_first", "encoding", "picture_order"}
    | {"transpose"}
)


class Options(ReadOptions, GeometryOptions):
    """Both kinds of option in one flat object, as users give them."""


class LeftOut(BaseModel):
    """Files that were chosen with an upload, and not sent since they are no data."""

    count: PositiveInt
    names: list[Annotated[str, Field(max_length=4096)]] = Field(min_length=1, max_length=5)  # the first

    @property
    def warning(self) -> str:
        more = self.count - len(self.names)
        names = [*(quote(name, 100) for name in self.names), *([f"{more:,} more"] if more > 0 else [])]
        return f"Left out as not being data: {counted(self.count, 'file')}, {listing(names)}."


class Addition(BaseModel):
    """A later upload of rows."""

    id: str = Field(pattern="^[0-9a-f]{16}$")  # names its folder
    name: str
    files: list[str] = Field(min_length=1)
    options: ReadOptions = ReadOptions()
    left_out: LeftOut | None = None
    cautious: bool = False  # an export, or nothing but repeats, is questioned and not added


class Questioned(Refusal):
    """The rows could be added, but that is probably not what was meant."""


class Recipe(BaseModel):
    """All that decides the result of preparing an upload."""

    options: ReadOptions = ReadOptions()
    geometry: GeometryOptions = GeometryOptions()
    # How often the upload was read anew. The same options give other features once a model has come.
    readings: NonNegativeInt = 0
    additions: list[Addition] = []
    left_out: LeftOut | None = None

    def changed(self, changes: BaseModel) -> "Recipe":
        """This recipe with the options that were set in `changes`."""
        given = (
            self.options.model_dump() | self.geometry.model_dump() | changes.model_dump(exclude_unset=True)
        )
        return Recipe(
            options=ReadOptions(**{name: given[name] for name in ReadOptions.model_fields}),
            geometry=GeometryOptions(**{name: given[name] for name in GeometryOptions.model_fields}),
            readings=self.readings,
            additions=self.additions,
            left_out=self.left_out,
        )

    def row_changes(self, before: "Recipe", decided: ReadOptions) -> dict[str, Any]:
        """The options that may give other rows than `before` did, which was read as `decided`."""
        return {
            name: value
            for name, value in self.options
            if name not in KEEPS_ROWS and value not in (getattr(before.options, name), getattr(decided, name))
        }

    @property
    def features_key(self) -> str:
        """Changes when the same row may get other features, which adding rows never causes."""
        return _digest(self.options.model_dump_json(exclude_defaults=True) + str(self.readings or ""))

    @property
    def rows_key(self) -> str:
        added = "".join(addition.id for addition in self.additions)
        return _digest(self.features_key + added) if added else self.features_key

    @property
    def geometry_key(self) -> str:
        return _digest(self.model_dump_json(exclude_defaults=True))


class ClusterSettings(BaseModel):
    address: str
    wait_seconds: float  # for a scheduler or a worker that is not there
    folder: Path  # which every worker must see


class ClusterTrouble(Refusal):
    """The cluster cannot do the work."""


class Job(BaseModel):
    folder: Path
    files: list[str]
    recipe: Recipe
    limits: Limits
    previous: Recipe | None = None  # of the preparation in use, whose stages may serve again
    sample_key: str | None = None  # names the folders of a sample, if labelling may start on one
    cluster: ClusterSettings | None = None

    @property
    def new_additions(self) -> list[Addition]:
        """Those that the preparation in use lacks."""
        return self.recipe.additions[len(self.previous.additions) :] if self.previous else []

    @property
    def retry(self) -> str:
        """What to do after a failure that is not the file's."""
        return "Add the rows again" if self.new_additions else "Prepare the dataset again"


class ArrivalsJob(BaseModel):
    folder: Path  # holds the new upload
    files: list[str]
    options: ReadOptions
    limits: Limits
    rows: Path  # the dataset's
    geometry: Path
    spatial_weight: float
    strategy: str
    answers: list[tuple[int, int]]  # row and class ID
    names: dict[int, list[float] | list[list[float]]]  # those that teach, embedded: several if merged
    new_rows: Path  # where the upload is stored once read
    output: Path  # an .npz file of its labels


class Outcome(BaseModel):
    readings: int = 0  # for the recipe, which then gives the keys
    rows_key: str
    geometry_key: str
    kind: str
    rows: int
    added: int = 0  # of `rows`, those that the preparation in use does not have
    features: int
    warnings: list[str]


class Report(BaseModel):
    """Progress, a sample to start on or, last of all, the outcome or the error."""

    stage: str = ""
    progress: float = 0.0
    seconds_left: float | None = None
    sample: Outcome | None = None
    outcome: Outcome | None = None
    error: str | None = None
    kind: Literal["failed", "unreadable", "questioned"] = "failed"  # of the error


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
