"""The shape of a batch of suggestions, in the database and in archives."""

import zlib
from base64 import b64decode, b64encode
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from app.store.db.audit_columns import Count

_BYTES_A_ROW = 10
_LARGEST = float(np.finfo(np.float32).max)


class Columns(BaseModel):
    """Where in the dataset a source was read, so that added rows can be read too."""

    model_config = ConfigDict(extra="forbid")

    labels: str
    certainty: str | None
    rows: Count  # the dataset's, at the time
    names: list[str] = []  # the column's own for each of the batch's classes, which may be renamed later


class Unpacked(NamedTuple):
    rows: np.ndarray
    codes: np.ndarray  # positions in a list of classes
    certainty: np.ndarray  # NaN for none


class Batch(BaseModel):
    model_config = ConfigDict(extra="forbid")

    class_ids: list[Count]
    created_ids: list[Count]  # the classes that it made, which may go when its source is removed
    count: Count
    packed: str
    teaches: bool  # otherwise the model takes it in with the next batch that does
    columns: Columns | None

    @staticmethod
    def pack(given: Unpacked) -> str:
        """Rows are kept as steps, which compress to almost nothing."""
        steps = np.diff(given.rows, prepend=0).astype("<i4")
        plain = steps.tobytes() + stored_certainty(given.certainty).tobytes()
        return b64encode(zlib.compress(plain + given.codes.astype("<i2").tobytes(), 1)).decode()

    def unpack(self) -> Unpacked:
        count = self.count
        try:
            plain = zlib.decompressobj().decompress(b64decode(self.packed), _BYTES_A_ROW * count + 1)
        except zlib.error as error:
            raise ValueError(error) from error
        if len(plain) != _BYTES_A_ROW * count:
            raise ValueError("The suggestions do not match their count.")
        return Unpacked(
            np.cumsum(np.frombuffer(plain, "<i4", count), dtype=np.int32),
            np.frombuffer(plain, "<i2", count, 8 * count).copy(),
            np.frombuffer(plain, "<f4", count, 4 * count).copy(),
        )


def stored_certainty(certainty: np.ndarray) -> np.ndarray:
    return np.clip(certainty, -_LARGEST, _LARGEST).astype("<f4")
