"""What passes between the server and the worker that compares strategies."""

from pathlib import Path

from pydantic import BaseModel

OUT_OF_TIME = "It was too slow on this dataset."


class MeanScore(BaseModel):
    answers: int
    accuracy: float
    macro_f1: float


class Played(BaseModel):
    """One strategy's learning curve, averaged over its runs. It ends early where time or rows ran out."""

    strategy: str
    runs: int = 0
    points: list[MeanScore] = []
    left_out: str | None = None  # why it has no points


class ComparisonJob(BaseModel):
    """`names` are the embedded names of classes, by their numbers in `truth`. Results go into `folder`."""

    rows: Path
    geometry: Path
    names: dict[int, list[list[float]]]
    folder: Path

    @property
    def truth(self) -> Path:
        """An .npy file with each row's class number, or -1."""
        return self.folder / "truth.npy"

    def save(self, played: Played) -> None:
        draft = self.folder / "draft"  # so that a worker that is killed leaves no half of a file
        draft.write_text(played.model_dump_json(), encoding="utf-8")
        draft.replace(self.folder / played.strategy)

    def result(self, strategy: str) -> Played:
        if not (path := self.folder / strategy).exists():
            return Played(strategy=strategy, left_out=OUT_OF_TIME)
        return Played.model_validate_json(path.read_bytes())
