"""The XML of a workbook. Text is always an inline string, so it can never be a formula."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.exports.strings import (
    CONTROLS,
    TEXT,
    as_bytes,
    contains_any,
    elementwise,
    guarded,
    joined,
    rewrite_where,
)
from app.exports.types import Types, cast_cells, is_number, with_nulls
from app.readers.cells import SHEET_NAME

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'

# Positions in cellXfs. The format "text" keeps a cell from becoming a number or formula when it is edited.
TEXT_STYLE, DATE_STYLE, TIME_STYLE = 1, 2, 3
HEADING_STYLE, WRAPPED_STYLE, COUNT_STYLE, SHARE_STYLE = 4, 5, 6, 7
SHEET_END = b"</sheetData></worksheet>"

_UNSAFE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
DAYS_TO_1970 = 25_569
FIRST_DAY, LAST_DAY = 61, 2_958_465  # Excel miscounts before March 1900, and ends with 9999


_STYLES = (
    f"{_XML}<styleSheet {_MAIN}>"
    '<numFmts count="3"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>'
    '<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/>'
    '<numFmt numFmtId="166" formatCode="0.0%"/></numFmts>'
    '<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    '<cellXfs count="8"><xf numFmtId="0" xfId="0"/>'
    + "".join(f'<xf numFmtId="{number}" xfId="0" applyNumberFormat="1"/>' for number in (49, 164, 165))
    + "".join(
        f'<xf numFmtId="{number}" fontId="{font}" xfId="0" applyNumberFormat="1" applyFont="1" '
        'applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf>'
        for number, font in ((49, 1), (0, 0), (3, 0), (166, 0))
    )
    + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


def _relations(*targets: tuple[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, 1)
    )
    return f'{_XML}<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def sheet_path(number: int) -> str:
    return f"xl/worksheets/sheet{number}.xml"


def parts(more: Sequence[str] = ()) -> dict[str, str]:
    """All files but the sheets. `more` names the sheets after the first."""
    names = dict(enumerate([SHEET_NAME, *more], 1))
    types = (f'<Override PartName="/{sheet_path(n)}" ContentType="{_TYPE}.worksheet+xml"/>' for n in names)
    sheets = (f'<sheet name="{name}" sheetId="{n}" r:id="rId{n}"/>' for n, name in names.items())
    links = (("worksheet", sheet_path(n).removeprefix("xl/")) for n in names)
    return {
        "[Content_Types].xml": (
            f'{_XML}<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            '<Default Extension="rels" '
            'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            '<Default Extension="xml" ContentType="application/xml"/>'
            f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
            f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/>{"".join(types)}</Types>'
        ),
        "_rels/.rels": _relations(("officeDocument", "xl/workbook.xml")),
        "xl/_rels/workbook.xml.rels": _relations(*links, ("styles", "styles.xml")),
        "xl/workbook.xml": (
            f'{_XML}<workbook {_MAIN} xmlns:r="{_RELATION}"><sheets>{"".join(sheets)}</sheets></workbook>'
        ),
        "xl/styles.xml": _STYLES,
    }


def small_sheet(lines: Sequence[Sequence[str | int | float]], widths: Sequence[int]) -> bytes:
    """A sheet for reading, whose first line is its header. A float is a share, and text wraps."""
    columns = (
        f'<col min="{n}" max="{n}" width="{width}" customWidth="1"/>' for n, width in enumerate(widths, 1)
    )
    xml = [
        f'{_XML}<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f"<cols>{''.join(columns)}</cols><sheetData>"
    ]
    for number, line in enumerate(lines, 1):
        cells = (
            f'<c r="{letters(at)}{number}" {_small_cell(cell, number)}</c>' for at, cell in enumerate(line)
        )
        xml.append(f'<row r="{number}">{"".join(cells)}</row>')
    return "".join(xml).encode() + SHEET_END


def _small_cell(cell: str | int | float, line: int) -> str:
    if not isinstance(cell, str):
        return f's="{COUNT_STYLE if isinstance(cell, int) else SHARE_STYLE}"><v>{cell}</v>'
    # Excel shows a long cell in the format "text" as ###, so only one that could become a formula has it.
    style = HEADING_STYLE if line == 1 else TEXT_STYLE if guarded(cell) != cell else WRAPPED_STYLE
    return f's="{style}" t="inlineStr"><is><t xml:space="preserve">{_escaped(cell)}</t></is>'


def sheet_start(last_cell: str) -> bytes:
    return f'{_XML}<worksheet {_MAIN}><dimension ref="A1:{last_cell}"/><sheetData>'.encode()


def letters(position: int) -> str:
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def sheet_rows(columns: Sequence[pa.Array], types: Types, first: int) -> bytes:
    """`first` is the number of the first row, from 1."""
    numbers = pa.array(np.arange(first, first + len(columns[0]))).cast(TEXT)
    cells = [
        joined(f'<c r="{letters(position)}', numbers, _contents(column.cast(TEXT).fill_null(""), kind))
        for position, (column, kind) in enumerate(zip(columns, types, strict=True))
    ]
    return as_bytes(joined('<row r="', numbers, '">', *(cell.fill_null("") for cell in cells), "</row>"))


def _contents(cells: pa.Array, kind: pa.DataType | None) -> pa.Array:
    """Each cell from the end of its reference on, or null if it is empty."""
    values, attributes = _values(cells, kind)
    if values is None:
        return _texts(cells)
    typed = joined(f'"{attributes}><v>', values, "</v></c>")
    return pc.coalesce(typed, _texts(cells)) if typed.null_count else typed


def _values(cells: pa.Array, kind: pa.DataType | None) -> tuple[pa.Array | None, str]:
    """What Excel can hold exactly as something other than text, and null for the rest."""
    if kind is None:
        return None, ""
    if is_number(kind):
        if pa.types.is_floating(kind):
            return pc.if_else(pc.match_substring_regex(cells, "^-?[0-9]"), cells, None), ""
        # Excel keeps 15 digits, so a longer ID stays text.
        digits = pc.utf8_length(pc.replace_substring(pc.utf8_ltrim(cells, "-"), ".", ""))
        return pc.if_else(pc.less_equal(digits, 15), with_nulls(cells), None), ""
    if pa.types.is_boolean(kind):
        return cast_cells(cells, kind).cast(pa.int8()).cast(TEXT), ' t="b"'
    if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None):
        moments = cast_cells(cells, kind).to_numpy(zero_copy_only=False).astype("datetime64[ms]")
        days = (moments - np.datetime64(0, "ms")) / np.timedelta64(1, "D") + DAYS_TO_1970
        shown = pa.array(days, mask=~((days >= FIRST_DAY) & (days <= LAST_DAY))).cast(TEXT)
        return shown, f' s="{DATE_STYLE if pa.types.is_date(kind) else TIME_STYLE}"'
    return None, ""


def _texts(cells: pa.Array) -> pa.Array:
    cells = with_nulls(
        rewrite_where(cells, contains_any(cells, CONTROLS + b"&<>_\xef"), elementwise(_escaped))
    )
    return joined(f'" s="{TEXT_STYLE}" t="inlineStr"><is><t xml:space="preserve">', cells, "</t></is></c>")


def _escaped(text: str) -> str:
    """XML cannot hold control characters. Excel writes them as _x0007_."""
    return _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text).translate(_ENTITIES)
