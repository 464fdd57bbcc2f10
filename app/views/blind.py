"""Rows as an audit's question shows them."""

from app.features.columns.names import EXPORTED_NAME
from app.store.rows import Rows

HIDDEN = "(hidden)"


class BlindRows(Rows):
    """Without the labels that came with the file, which would sway a blind answer."""

    def __init__(self, rows: Rows) -> None:
        vars(self).update(vars(rows))  # shares what is already mapped
        manifest = rows.manifest
        exported = (at for at, name in enumerate(manifest.columns) if EXPORTED_NAME.fullmatch(name))
        self._hidden = {*manifest.label_columns, *exported}
        if manifest.kind == "images" and self._hidden:
            self._hidden.add(0)  # a picture's path names its folder, which is often its class

    def cells(self, start: int, stop: int) -> list[list[str]]:
        rows = super().cells(start, stop)
        return [[HIDDEN if at in self._hidden else cell for at, cell in enumerate(row)] for row in rows]
