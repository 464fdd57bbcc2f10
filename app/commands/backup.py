"""`land backup`."""

from pathlib import Path
from typing import Annotated

import typer

from app.commands.opening import DataDir
from app.errors import Conflict, NotFound
from app.settings import load_settings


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
