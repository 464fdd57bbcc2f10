"""`land predict`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from app.commands.options import DataDir, open_services, read_options


def predict(
    session: Annotated[str, typer.Argument(help="A labelling session's ID, as in its page's address.")],
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="The new rows.")],
    output: Annotated[
        typer.FileBinaryWrite, typer.Option(lazy=True, atomic=True, help="The CSV file to write.")
    ] = "-",  # type: ignore[assignment]
    option: Annotated[list[str] | None, typer.Option(help="How to read the file, as NAME=VALUE.")] = None,
    raw: Annotated[bool, typer.Option(help="Leave text that looks like a formula as it is.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Label a new file from a labelling session's answers. The server may be running or not."""
    from app.exports.csv_file import write_arrivals

    services = open_services(data_dir)
    with services.datasets.receiving() as draft:
        for number, path in enumerate(files):
            shutil.copyfile(path, draft.upload(number))
        names = [path.name for path in files]
        labelled = services.arrivals.label(session, draft, names, read_options(option or []))
        for block in write_arrivals(labelled, raw, draft.path):
            output.write(block)
    output.close()
