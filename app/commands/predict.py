"""`land predict`, and the hidden command through which `land_labelling.load` uses a model."""

import gc
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.commands.options import DataDir, checked_options, open_services, read_options
from app.errors import Invalid, Refusal
from app.options.reading import ReadOptions
from app.settings import load_settings

if TYPE_CHECKING:
    from app.jobs.applying import Applied
    from app.store.frozen import FrozenModel

ModelFile = Annotated[Path, typer.Argument(exists=True, dir_okay=False)]


def predict(
    arguments: Annotated[
        list[str],
        typer.Argument(
            metavar="[SESSION] FILES...",
            help="A session's ID, as in its page's address, unless --model is given. Then the new rows.",
        ),
    ],
    model: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="A model's file. It needs no data folder."),
    ] = None,
    output: Annotated[
        typer.FileBinaryWrite, typer.Option(lazy=True, atomic=True, help="The file to write.")
    ] = "-",  # type: ignore[assignment]
    option: Annotated[list[str] | None, typer.Option(help="How to read the file, as NAME=VALUE.")] = None,
    raw: Annotated[bool, typer.Option(help="Leave text that looks like a formula as it is.")] = False,
    scores: Annotated[bool, typer.Option(help="Add a column with each class's score.")] = False,
    format: Annotated[str, typer.Option(help="For a scene, also any export of its classes.")] = "csv",
    data_dir: DataDir = None,
) -> None:
    """Label a new file with a model, or from a labelling session's answers. No server needs to run."""
    from app.exports.predictions import write_predictions

    def write(applied: "Applied") -> None:
        chosen, chunks = write_predictions(applied, format, raw)
        for chunk in chunks:
            output.write(chunk)
        for warning in filter(None, [*applied.rows.manifest.warnings, chosen.caveat(applied.rows.manifest)]):
            print(f"land: {warning}", file=sys.stderr)

    paths, options = [Path(each) for each in arguments[0 if model else 1 :]], read_options(option or [])
    if not paths:
        raise typer.BadParameter("Give a session's ID and then a file, or give --model and a file.")
    if missing := [path for path in paths if not path.exists()]:
        raise typer.BadParameter(f"{missing[0]} does not exist.")
    with _scratch() as scratch:
        frozen = (
            _unpacked(model, scratch) if model else open_services(data_dir).models.get(arguments[0], None)
        )
        write(_apply(frozen, paths, options, scores, scratch))
    output.close()


def serve_model(model: ModelFile) -> None:
    """Print the model's card. Then label the files that each line of standard input names, all in JSON."""
    import pyarrow.parquet as pq

    from app.exports.predictions import prediction_table

    replies = os.fdopen(os.dup(1), "w", 1, encoding="utf-8")
    os.dup2(2, 1)  # What a library prints must not be taken for a reply.

    def label(request: dict[str, Any], scratch: Path) -> dict[str, object]:
        paths = [Path(each) for each in request["files"]]
        applied = _apply(frozen, paths, checked_options(request["options"]), True, scratch)
        table, manifest = prediction_table(applied)[1], applied.rows.manifest
        if manifest.columns[:1] == ["file"]:
            table = table.append_column("file", applied.rows.cell_columns(0, manifest.rows)[0])
        pq.write_table(table, request["output"])
        return {"warnings": manifest.warnings}

    with _scratch() as folder:
        try:
            frozen = _unpacked(model, folder)
        except Refusal as refusal:
            print(json.dumps({"error": str(refusal)}), file=replies)
            return
        print(frozen.card.model_dump_json(), file=replies)
        for line in sys.stdin.buffer:
            with _scratch() as scratch:
                try:
                    reply = label(json.loads(line), scratch)
                except Refusal as refusal:
                    reply = {"error": str(refusal)}
            print(json.dumps(reply), file=replies)


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield Path(folder)
        gc.collect(1)  # Windows cannot remove a file that is still mapped.


def _unpacked(path: Path, scratch: Path) -> "FrozenModel":
    from app.archive.model_file import unpack_model

    return unpack_model(path, Path(mkdtemp(dir=scratch)), load_settings().limits)


def _apply(
    model: "FrozenModel", paths: list[Path], options: ReadOptions, scores: bool, scratch: Path
) -> "Applied":
    from app.jobs.applying import Applied, apply_model
    from app.jobs.messages import ApplyJob

    uploads = [found for path in paths for found in _files(path)]
    if not any(path.stat().st_size for _, path in uploads):
        raise Invalid(f"{paths[0]} is empty.")
    limits = load_settings().limits
    apply_model(
        ApplyJob(
            model=model.folder, uploads=uploads, options=options, limits=limits, scores=scores, folder=scratch
        )
    )
    return Applied(scratch, model.card)


def _files(path: Path) -> list[tuple[str, Path]]:
    """A file with its name, or a folder's files with their paths within it."""
    if not path.is_dir():
        return [(path.name, path)]
    within = (each.relative_to(path) for each in sorted(path.rglob("*")) if each.is_file())
    return [(own.as_posix(), path / own) for own in within if not any(p.startswith(".") for p in own.parts)]
