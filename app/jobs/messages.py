"""The recipe of a preparation, and the jobs and reports that pass between server and worker as JSON."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, NonNegativeInt, PositiveInt

from app.errors import Refusal
from app.limits import Limits
from app.options.geometry import GeometryOptions
from app.options.reading import ReadOptions
from app.phrases import counted, listing, quote

# The options that cannot change which rows there are, or their order. Any other may.
KEEPS_ROWS = frozenset(
    {"roles", "scale", "metric", "model", "decimal", "day_first", "no_data", "image_shape", "boilerplate"}
    | {"compress_tails", "no_label", "label_case", "side_columns", "map"}
)
# These describe a file and not the dataset, so added rows may have their own.
FILE_OPTIONS = frozenset(
    {"variable", "sheet", "lines", "header", "separator", "decimal", "day_first", "encoding", "picture_order"}
    | {"transpose"}
)


class Options(ReadOptions, GeometryOptions):
    """The options for reading and for the geometry in one flat object, as users give them."""


class LeftOut(BaseModel):
    """Files that were chosen with an upload, but not sent because they are not data."""

    count: PositiveInt
    # The first few of them.
    names: list[Annotated[str, Field(max_length=4096)]] = Field(min_length=1, max_length=5)

    @property
    def warning(self) -> str:
        """The sentence that tells the user of them."""
        more = self.count - len(self.names)
        names = [*(quote(name, 100) for name in self.names), *([f"{more:,} more"] if more > 0 else [])]
        return f"Left out as not being data: {counted(self.count, 'file')}, {listing(names)}."


class Addition(BaseModel):
    """A later upload of rows.

    Attributes
    ----------
    id : str
        The name of its folder.
    name : str
        What the user calls it.
    files : list of str
    options : ReadOptions
    left_out : LeftOut or None
    cautious : bool
        Whether to refuse it if it is an export from LAND, or holds nothing but repeats.
    """

    id: str = Field(pattern="^[0-9a-f]{16}$")
    name: str
    files: list[str] = Field(min_length=1)
    options: ReadOptions = ReadOptions()
    left_out: LeftOut | None = None
    cautious: bool = False


class ProbablyMistaken(Refusal):
    """The rows could be added, but that is probably not what was meant."""


class Recipe(BaseModel):
    """All that decides the result of preparing an upload."""

    options: ReadOptions = ReadOptions()
    geometry: GeometryOptions = GeometryOptions()
    # How often the upload was read anew. The same options give other features once a model has come.
    readings: NonNegativeInt = 0
    # Of the readers' rules. It is set at upload and never changes, so no key needs it.
    edition: NonNegativeInt = 0
    additions: list[Addition] = []
    left_out: LeftOut | None = None
    parted: list[NonNegativeInt] = []  # References that are no duplicates, whatever they look like.

    def changed(self, changes: BaseModel) -> "Recipe":
        """This recipe with the options that were set in `changes`."""
        given = (
            self.options.model_dump() | self.geometry.model_dump() | changes.model_dump(exclude_unset=True)
        )
        return Recipe(
            options=ReadOptions(**{name: given[name] for name in ReadOptions.model_fields}),
            geometry=GeometryOptions(**{name: given[name] for name in GeometryOptions.model_fields}),
            readings=self.readings,
            edition=self.edition,
            additions=self.additions,
            left_out=self.left_out,
            parted=self.parted,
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
        """The name of the stored rows. It changes with the features and with every addition."""
        added = "".join(addition.id for addition in self.additions)
        return _digest(self.features_key + added) if added else self.features_key

    @property
    def geometry_key(self) -> str:
        """The name of the stored geometry. It changes with any part of the recipe."""
        return _digest(self.model_dump_json(exclude_defaults=True, exclude={"edition"}))


class ClusterSettings(BaseModel):
    """Where the Dask scheduler is, and what its workers need."""

    address: str
    wait_seconds: float  # How long to wait for a missing scheduler or worker.
    folder: Path  # Every worker must be able to read it.


class ClusterTrouble(Refusal):
    """The cluster cannot do the work."""


class Job(BaseModel):
    """A preparation to run.

    Attributes
    ----------
    folder : Path
        The dataset's folder.
    files : list of str
        The names of the first upload's files.
    recipe : Recipe
    limits : Limits
    previous : Recipe or None
        The recipe of the preparation in use, whose stages may serve again.
    sample_key : str or None
        The name for a sample's folders, if labelling may start on a sample.
    cluster : ClusterSettings or None
    """

    folder: Path
    files: list[str]
    recipe: Recipe
    limits: Limits
    previous: Recipe | None = None
    sample_key: str | None = None
    cluster: ClusterSettings | None = None

    @property
    def new_additions(self) -> list[Addition]:
        """The additions that the preparation in use lacks."""
        return self.recipe.additions[len(self.previous.additions) :] if self.previous else []

    @property
    def retry(self) -> str:
        """What to do after a failure that is not the file's."""
        return "Add the rows again" if self.new_additions else "Prepare the dataset again"


class ApplyJob(BaseModel):
    """New rows for a frozen model to label.

    Attributes
    ----------
    model : Path
        The model's folder.
    uploads : list of (str, Path)
        Each file's name, and where it lies.
    options : ReadOptions
    limits : Limits
    scores : bool
        Whether to give a score for each class too.
    folder : Path
        Where the rows and their labels are written.
    """

    model: Path
    uploads: list[tuple[str, Path]]
    options: ReadOptions
    limits: Limits
    scores: bool
    folder: Path


class Outcome(BaseModel):
    """What a finished preparation has made.

    Attributes
    ----------
    readings : int
        The value for `Recipe.readings`, with which the recipe gives these keys.
    rows_key, geometry_key : str
    kind : str
        The kind of data.
    rows : int
    added : int
        How many of the rows the preparation in use does not have.
    features : int
    warnings : list of str
    """

    readings: int = 0
    rows_key: str
    geometry_key: str
    kind: str
    rows: int
    added: int = 0
    features: int
    warnings: list[str]


class Report(BaseModel):
    """A worker's message: its progress, a sample to start on or, last of all, the outcome or the error."""

    stage: str = ""
    progress: float = 0.0
    seconds_left: float | None = None
    sample: Outcome | None = None
    outcome: Outcome | None = None
    error: str | None = None
    kind: Literal["failed", "unreadable", "questioned"] = "failed"  # The kind of error.


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
