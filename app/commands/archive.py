"""`land archive` and `land backup`. The server may be running or not."""

import os
import secrets
from pathlib import Path
from typing import Annotated

import typer

from app.commands.options import DataDir, open_services
from app.errors import Conflict, NotFound
from app.settings import load_settings

archive = typer.Typer(no_args_is_help=True, help="Move a dataset, with its answers, between servers.")


@archive.command("export")
def export_archive(
    dataset: Annotated[str, typer.Argument(help="A dataset's ID, as in its page's address.")],
    target: Annotated[Path, typer.Argument(help="The new file, such as birds.land.")],
    data_dir: DataDir = None,
) -> None:
    """Write a dataset with its settings and labelling sessions to one file."""
    if os.path.lexists(target):
        raise Conflict(f"{target} exists already. Name a new file.")
    chunks = open_services(data_dir).archives.export(dataset)
    draft = target.with_name(f"{target.name}.unfinished-{secrets.token_hex(4)}")
    try:
        with draft.open("xb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        draft.rename(target)
    except OSError as error:
        raise Conflict(f"No archive was written to {target}: {error.strerror or error}.") from error
    finally:
        if draft.exists():
            draft.unlink()
    print(f"Wrote {target}.")


@archive.command("import")
def import_archive(
    source: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="An archive.")],
    data_dir: DataDir = None,
) -> None:
    """Add an archive as a new dataset, and print that dataset's ID."""
    try:
        print(open_services(data_dir, create=True).archives.add(source).id)
    except OSError as error:
        raise Conflict(f"Nothing was imported: {error.strerror or error}.") from error


def backup(
    target: Annotated[Path, typer.Argument(help="A folder that does not exist yet.")],
    data_dir: DataDir = None,
) -> None:
    """Copy all data as of one moment. The server may be running. To restore, serve the copy."""
    from app.archive.backup import back_up
    from app.store.folders import Storage

    settings = load_settings(data_dir=data_dir)
    if settings.database_url:
        raise Conflict(
            "The database is in PostgreSQL (LAND_DATABASE_URL), and `land backup` copies only SQLite. "
            f"Run pg_dump, and then copy the folder {settings.data_dir / 'datasets'}."
        )
    if not (settings.data_dir / "land.db").is_file():
        raise NotFound(f"There is no LAND database in {settings.data_dir}. Name its folder with --data-dir.")
    back_up(Storage(settings.data_dir), target.absolute())
    print(f"Backed up to {target}. To restore, start LAND with that folder as its --data-dir.")
