"""The shapes of an audit's JSON columns, in the database and in archives."""

import zlib
from base64 import b64decode, b64encode
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

Count = Annotated[int, Field(ge=0, lt=2**31)]  # PostgreSQL stores no larger integers
# The `random_` counts cover only the uniform sample. They are stored only if the audit has extra rows.
CountName = Literal[
    "answered", "correct", "skipped", "not_blind", "random_answered", "random_correct", "random_skipped"
]


class Ending(BaseModel):
    """A moment at which a proving audit ended. It may have been opened again."""

    model_config = ConfigDict(extra="forbid")

    action: Count
    rows: Count  # how many of the sample's it had reached
    proven: float | None  # the target, if it was proven then
    merges: list[tuple[Count, Count]] = []  # each class that then read as another, and that other


class ProofDesign(BaseModel):
    """What an audit needs to prove a target. All but `endings` is fixed before its first answer."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    attempt: int = Field(ge=1, lt=2**31)
    stake: float = Field(gt=0, lt=1)
    forecast: float = Field(ge=1, le=1e9)  # of its length
    weights: list[Annotated[float, Field(ge=1, le=1e12)]]  # of the sample's rows
    total_weight: float = Field(ge=1, le=1e12)
    uncovered: Count  # the rows that might be wrong and were left out, such as skipped ones
    most_a_row: int = Field(1, ge=1, le=10_000)  # of errors. With tags, each wrong or missing one is an error
    endings: list[Ending] = []


class Design(BaseModel):
    model_config = ConfigDict(extra="forbid")

    rows: Count | None = None  # the dataset's rows at the start; None in audits of early releases
    version: Count | None = None  # the session's at the start. Earlier releases left it out
    per_class: Count = 0
    extra: Count = 0  # how many rows at the end of the sample were added to top up classes or groups
    by: str | None = Field(None, max_length=1000, pattern=r"^[^\x00]*$")  # the column that made the groups
    per_group: Count = 0
    exposed: list[Count] = []  # sampled rows whose labels were exported before their answers came
    imports_until: Count = 0  # the action up to which imported labels are judged, like propagated ones
    # The rows with a machine's answer, and with an imported one, at the start. Earlier releases left it out.
    unseen: tuple[Count, Count] | None = None
    scored_by: Count | None = None  # the action that first ended it, if an undo has since opened it again
    expected_errors: float | None = Field(None, ge=0, lt=2**31)  # in the population, by the confidence
    proof: ProofDesign | None = None


class FrozenSets(BaseModel):
    """Sets of tags, as a compressed matrix of bits."""

    model_config = ConfigDict(extra="forbid")

    count: Count
    packed: str


class FrozenLabels(BaseModel):
    """Every row's label and tier of confidence at the audit's start: three bytes a row, compressed.

    With several labels a row, `class_ids` are the tags, a label is one of the `sets`, and a row takes five.
    """

    model_config = ConfigDict(extra="forbid")

    class_ids: list[Count]
    merged_ids: list[Count]  # the classes that then read as another
    merged_into: list[Count] = []  # and for each, that other. Earlier releases left it out
    rows: Count
    packed: str
    groups: str | None = None  # each row's, in one byte, if the audit tops up groups
    sets: FrozenSets | None = None

    @staticmethod
    def pack(codes: np.ndarray, tiers: np.ndarray, of_sets: bool = False) -> str:
        return deflated(codes.astype("<i4" if of_sets else "<i2").tobytes() + tiers.tobytes())

    def unpack(self) -> tuple[np.ndarray, np.ndarray]:
        """Positions in `class_ids` or in `sets`, -1 for a row that was not propagated; and the tiers."""
        width = 4 if self.sets else 2
        plain = _inflated(self.packed, (width + 1) * self.rows)
        codes = np.frombuffer(plain, f"<i{width}", self.rows)
        return codes, np.frombuffer(plain, np.uint8, offset=width * self.rows)

    @cached_property
    def members(self) -> list[frozenset[int]]:
        """For each position, the classes that it stands for."""
        if self.sets is None:
            return [frozenset([class_id]) for class_id in self.class_ids]
        shape = self.sets.count, len(self.class_ids)
        plain = np.frombuffer(_inflated(self.sets.packed, -(-shape[0] * shape[1] // 8)), np.uint8)
        bits, tags = np.unpackbits(plain, count=shape[0] * shape[1]).view(bool), np.array(self.class_ids)
        return [frozenset(tags[own].tolist()) for own in bits.reshape(shape)]

    def unpack_groups(self) -> np.ndarray | None:
        return None if self.groups is None else np.frombuffer(_inflated(self.groups, self.rows), np.uint8)


def deflated(plain: bytes) -> str:
    return b64encode(zlib.compress(plain, 1)).decode()


def _inflated(packed: str, size: int) -> bytes:
    try:
        plain = zlib.decompressobj().decompress(b64decode(packed), size + 1)
    except zlib.error as error:
        raise ValueError(error) from error
    if len(plain) != size:
        raise ValueError("The labels are not one for each row.")
    return plain
