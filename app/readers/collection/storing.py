"""Stores the rows of a reader that knows what its columns are for."""

from collections.abc import Iterable

from app.options.reading import COMPARED_ROLES, Role
from app.readers.cells import in_batches, write_cells
from app.readers.reading import Reading
from app.readers.source import TableSource


def write_rows(roles: dict[str, Role], rows: Iterable[dict[str, str]], reading: Reading) -> TableSource:
    """Rows that join a dataset bring no column that it lacks, other than what is compared."""
    stored = reading.like.manifest.columns if reading.like else roles
    roles = {name: role for name, role in roles.items() if name in stored or role in COMPARED_ROLES}
    reading.options.roles = roles | (reading.options.roles or {})
    cells = ([row.get(name, "") for name in roles] for row in rows)
    return write_cells(list(roles), in_batches(cells, reading), reading)
