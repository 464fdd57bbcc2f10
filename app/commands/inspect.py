"""`land inspect`."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.commands.options import read_options
from app.errors import Refusal
from app.settings import load_settings

if TYPE_CHECKING:
    from app.store.rows import Rows

FIRST_ROWS = 5
SHOWN_COLUMNS, LISTED_COLUMNS, CELL_WIDTH = 8, 60, 24
FORMAT_NAMES = {"delimited": "text", "json_table": "json", "packed": "archive"}


def inspect(
    files: Annotated[
        list[Path], typer.Argument(exists=True, dir_okay=False, help="The files of one dataset.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An option for reading. May be repeated.")
    ] = None,
) -> None:
    """Print how the server would read these files."""
    from app.ingest import Upload, ingest
    from app.store.rows import Rows

    with TemporaryDirectory(prefix="land-", ignore_cleanup_errors=True) as temporary:
        uploads, folder = [Upload(file.name, file) for file in dict.fromkeys(files)], Path(temporary)
        try:
            ingest(uploads, read_options(option or []), load_settings().limits, folder, lambda *_: None)
        except Refusal as refusal:
            raise type(refusal)(printable(str(refusal))) from None
        facts = describe(Rows(folder))
    # As ASCII, JSON spells out every control character.
    typer.echo(json.dumps(facts, indent=2) if as_json else "\n".join(map(printable, _lines(facts))))


def describe(rows: "Rows") -> dict[str, Any]:
    manifest = rows.manifest
    count = min(FIRST_ROWS, manifest.rows)
    return {
        "format": " in ".join(FORMAT_NAMES.get(name, name) for name in reversed(manifest.formats)),
        **manifest.model_dump(
            mode="json", include={"kind", "rows", "features", "scene_shape", "image_shape"}
        ),
        "options": manifest.options.model_dump(mode="json", exclude_none=True),
        "choices": manifest.choices,
        "columns": [
            {"name": name, "role": role} for name, role in zip(manifest.columns, manifest.roles, strict=True)
        ],
        "warnings": manifest.warnings,
        "notes": manifest.notes,
        "first_rows": rows.cells(0, count) if manifest.columns else rows.values[:count].astype(str).tolist(),
    }


def printable(text: str) -> str:
    """Control characters in a file could otherwise drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield f"Format: {facts['format']}"
    yield f"Read as: {facts['kind']}, {facts['rows']:,} rows of {facts['features']:,} features"
    for key, title in (("scene_shape", "Scene"), ("image_shape", "Each picture")):
        if facts[key]:
            yield f"{title}: {' × '.join(map(str, facts[key]))}"
    columns = facts["columns"]
    roles = [[column["name"], column["role"]] for column in columns[:LISTED_COLUMNS]]
    more = [f"and {len(columns) - len(roles):,} more, which --json lists"] * (len(columns) > len(roles))
    grid = [[column["name"] for column in columns]] * bool(columns) + facts["first_rows"]
    sections = {
        "Options": [f"{name} = {json.dumps(v, ensure_ascii=False)}" for name, v in facts["options"].items()],
        "Choices": [f"{name}: {', '.join(values)}" for name, values in facts["choices"].items()],
        "Columns": _aligned(roles) + more,
        "Warnings": facts["warnings"],
        "Notes": facts["notes"],
        "First rows": _aligned([row[:SHOWN_COLUMNS] + ["…"] * (len(row) > SHOWN_COLUMNS) for row in grid]),
    }
    for title, lines in sections.items():
        if lines:
            yield from ["", title, *(f"  {line}" for line in lines)]


def _aligned(grid: list[list[str]]) -> list[str]:
    most = max(CELL_WIDTH, 100 // len(grid[0])) if grid else 0
    grid = [[printable(cell[: most + 1]) for cell in row] for row in grid]
    grid = [[cell if len(cell) <= most else f"{cell[: most - 1]}…" for cell in row] for row in grid]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in grid]
