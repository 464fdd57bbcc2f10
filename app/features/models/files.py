"""Which of a model's files are needed, and which of its weights can be run here."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from app.readers.reading import Report

GRAPHS = ("onnx/model.onnx", "model.onnx")
SAFETENSORS = "model.safetensors"
CONFIG = "config.json"
EXTRA_LIBRARIES = ("torch", "transformers")
NEEDS_EXTRA = (
    "its weights are safetensors of a kind that need the extra “images”. In LAND’s folder, run "
    'make run EXTRAS=images or pip install ".[images]".'
)


class Unavailable(Exception):
    """Why a model cannot be used and what to do about it, as the end of a sentence."""


class NoDownloads(Unavailable):
    """A download failed for a reason that would stop any other too."""


@dataclass(frozen=True)
class Requirements:
    """The files that a kind of model must or may have."""

    built_in: Callable[[Any], bool]  # From a config: whether its safetensors run without torch.
    required: tuple[str, ...] = ()
    settings: tuple[str, ...] = (CONFIG,)  # Patterns of files that a model may lack.
    weights: tuple[str, ...] = (*GRAPHS, SAFETENSORS)  # The best first.


@dataclass(frozen=True)
class Model:
    """A model whose files are on disk."""

    name: str
    revision: str  # Empty for a folder of the user's.
    folder: Path
    weights: str
    written: int = 0  # When the weights were last written, so that a cache notices new ones.
    may_download: bool = field(default=True, compare=False)  # Whether a worker that lacks it may fetch it.

    @classmethod
    def at(cls, name: str, revision: str, folder: Path, weights: str) -> "Model":
        return cls(name, revision, folder, weights, (folder / weights).stat().st_mtime_ns)

    @property
    def external_data(self) -> list[Path]:
        """The files beside a graph that hold its weights, such as model.onnx_data."""
        graph = self.folder / self.weights
        return sorted(graph.parent.glob(data_pattern(graph.name)))

    def json(self, file: str) -> Any:
        """An absent file counts as empty."""
        path = self.folder / file
        return json.loads(path.read_bytes()) if path.is_file() else {}


def data_pattern(graph: str) -> str:
    return f"{graph}[._]data*"


def extra_installed() -> bool:
    return all(map(find_spec, EXTRA_LIBRARIES))


def best_in(folder: Path, needs: Requirements) -> str:
    """The name of the best weights in the folder that can be run here."""
    return runnable(lambda file: (folder / file).is_file(), folder.joinpath, needs)[0]


def runnable(has: Callable[[str], bool], path_of: Callable[[str], Path], needs: Requirements) -> list[str]:
    """The weights that can be run, the best first, of a model that `has` certain files."""
    if lacking := [file for file in needs.required if not has(file)]:
        raise Unavailable(f"it has no {lacking[0]}. Name another model.")
    present = [file for file in needs.weights if has(file) and (file in GRAPHS or has(CONFIG))]
    if not present:
        kinds = (f"{file} with {CONFIG}" if file == SAFETENSORS else file for file in needs.weights)
        raise Unavailable(f"it has no {' or '.join(kinds)}. Name another model.")
    if SAFETENSORS in present and not (extra_installed() or _is_built_in(path_of, needs)):
        present.remove(SAFETENSORS)
    if not present:
        raise Unavailable(NEEDS_EXTRA)
    return present


def _is_built_in(path_of: Callable[[str], Path], needs: Requirements) -> bool:
    try:
        return needs.built_in(json.loads(path_of(CONFIG).read_bytes()))
    except (OSError, ValueError):
        raise Unavailable(f"its {CONFIG} cannot be read. Name another model.") from None


def scaled_report(report: Report, start: float, end: float) -> Report:
    """A report whose fractions from 0 to 1 are passed on as fractions from `start` to `end`."""
    return lambda stage, done: report(stage, start + (end - start) * done)
