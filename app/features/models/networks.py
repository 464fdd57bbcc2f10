"""A model's weights as a function from named arrays to named arrays."""

import inspect
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any, Generic, TypeVar

import numpy as np

from app.features.models.files import CONFIG, GRAPHS, NEEDS_EXTRA, Model, Unavailable, extra_installed

Window = tuple[int, ...]  # The IDs of the tokens that a sentence model reads at once.
Arrays = dict[str, np.ndarray]
Network = Callable[[Arrays], Arrays]  # It ignores inputs that it has no use for.
ONNX_TYPES = {"tensor(int32)": np.int32, "tensor(float16)": np.float16}
# Through these a config could have transformers open other weights, or fetch compiled code.
UNSAFE_SETTINGS = ("auto_map", "transformers_weights", "attn_implementation", "experts_implementation")
DLL_ERRORS = (126, 1114)  # Windows' codes for a library that is missing, and one that failed to start.
NEEDS_RUNTIME = (
    "Windows could not load the library that runs it. Install the latest Microsoft Visual C++ "
    "Redistributable (x64), and start LAND again."
)

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def load_network(model: Model) -> Network:
    """The model's network. It runs on one thread, because chunks of a dataset are run side by side."""
    return _onnx(model) if model.weights in GRAPHS else _transformers(model)


@contextmanager
def explaining_errors(kind: str) -> Iterator[None]:
    """Turn any error from a model's first use into `Unavailable`, since faulty files can cause any kind."""
    try:
        yield
    except (Unavailable, MemoryError):
        raise
    except Exception as error:
        if "DLL load failed" in str(error) or getattr(error, "winerror", None) in DLL_ERRORS:
            raise Unavailable(NEEDS_RUNTIME) from error
        if isinstance(error, ImportError):
            library = error.name or "of its kind"
            raise Unavailable(
                f"it needs the library {library}, which did not load. Install LAND again."
            ) from error
        raise Unavailable(f"its files are damaged, or not those of a {kind} model. Name another.") from error


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    """The vectors scaled to length 1."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


def onnx_session(graph: str | bytes, external_data: Sequence[Path] = (), optimise: bool = True) -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()  # For Windows' own tracing, which ignores the variable.
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1
    settings.log_severity_level = 4
    if not optimise:
        settings.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    if files := external_data:
        # In the hub's cache these are links to other folders, which ONNX Runtime refuses to follow.
        data = [np.memmap(file, np.uint8, "c") for file in files]
        names, sizes = [file.name for file in files], [len(each) for each in data]
        settings.add_external_initializers_from_files_in_memory(names, data, sizes)
    return onnxruntime.InferenceSession(graph, settings, providers=["CPUExecutionProvider"])


def _onnx(model: Model) -> Network:
    session = onnx_session(str(model.folder / model.weights), model.external_data)
    wanted, outputs = session.get_inputs(), [output.name for output in session.get_outputs()]

    def run(inputs: Arrays) -> Arrays:
        given = {each.name: np.asarray(inputs[each.name], ONNX_TYPES.get(each.type)) for each in wanted}
        return dict(zip(outputs, session.run(None, given), strict=True))

    def one_by_one(inputs: Arrays) -> Arrays:
        rows = range(len(inputs[wanted[0].name]))
        parts = [run({name: array[row : row + 1] for name, array in inputs.items()}) for row in rows]
        return {name: np.concatenate([part[name] for part in parts]) for name in outputs}

    return one_by_one if wanted[0].shape[:1] == [1] else run


def _transformers(model: Model) -> Network:
    """transformers is handed the settings and the tensors, and so never opens a file or a connection."""
    if not extra_installed():
        raise Unavailable(NEEDS_EXTRA)
    import torch
    import transformers
    from safetensors.torch import load_file

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    settings = _safe(model.json(CONFIG))
    if settings.get("model_type") not in transformers.CONFIG_MAPPING or "quantization_config" in settings:
        raise Unavailable("it needs code beyond transformers' own, which LAND never runs. Name another.")
    config = transformers.CONFIG_MAPPING[settings["model_type"]].from_dict(settings)
    network, loading = transformers.MODEL_MAPPING[type(config)].from_pretrained(
        None,
        config=config,
        state_dict=load_file(model.folder / model.weights),
        dtype=torch.float32,
        output_loading_info=True,
    )
    # transformers fills what is missing with random numbers.
    missing = set(loading["missing_keys"])
    if any(not key.startswith("pooler.") for key in missing):
        raise ValueError("The weights are not those of the config.")
    wanted = inspect.signature(network.forward).parameters.keys() - {"position_ids"}  # Each has its own.
    fixed = {"interpolate_pos_encoding": True} if "interpolate_pos_encoding" in wanted else {}

    def run(inputs: Arrays) -> Arrays:
        torch.set_num_threads(1)
        with torch.inference_mode():
            outputs = network(
                **{name: torch.tensor(inputs[name]) for name in wanted & inputs.keys()}, **fixed
            )
        found = {name: value.numpy() for name, value in outputs.items() if torch.is_tensor(value)}
        return {name: value for name, value in found.items() if not (missing and name == "pooler_output")}

    return run


def _safe(settings: Any) -> Any:
    if not isinstance(settings, dict):
        return settings
    return {key: _safe(value) for key, value in settings.items() if not any(map(key.count, UNSAFE_SETTINGS))}


class LoadCache(Generic[Key, Value]):
    """A cache of the last few things that were slow to load, shared by all threads.

    Each is loaded once, and meanwhile only the threads that want that one wait.
    """

    def __init__(self, load: Callable[[Key], Value], size: int = 3) -> None:
        self._load, self._lock = load, Lock()
        self._slot: Callable[[Key], tuple[Lock, list[Value]]] = lru_cache(size)(lambda key: (Lock(), []))

    def get(self, key: Key) -> Value:
        with self._lock:
            lock, held = self._slot(key)
        with lock:
            if not held:
                held.append(self._load(key))
            return held[0]
