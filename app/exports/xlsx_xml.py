"""The XML of a workbook with one sheet. Text is always an inline string, so it can never be a formula."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.exports.strings import CONTROLS, TEXT, as_bytes, contains_any, elementwise, joined, rewrite_where
from app.exports.types import Types, cast_cells, is_number, with_nulls
from app.readers.cells import SHEET_NAME

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'

SHEET = "xl/worksheets/sheet1.xml"
# Positions in cellXfs. The format "text" keeps a cell from becoming a number or formula when it is edited.
TEXT_STYLE, DATE_STYLE, TIME_STYLE = 1, 2, 3


SHEET_END = b"</sheetData></worksheet>"

_UNSAFE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
DAYS_TO_1970 = 25_569
FIRST_DAY, LAST_DAY = 61, 2_958_465  # Excel miscounts before March 1900, and ends with 9999


def _relations(**targets: str) -> str:
    links = "".join(
        f'<Relationship Id="{kind}" Type="{_RELATION}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    return f'{_XML}<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


PARTS = {
    "[Content_Types].xml": (
        f'{_XML}<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
        f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/>'
        f'<Override PartName="/{SHEET}" ContentType="{_TYPE}.worksheet+xml"/></Types>'
    ),
    "_rels/.rels": _relations(officeDocument="xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _relations(worksheet="worksheets/sheet1.xml", styles="styles.xml"),
    "xl/workbook.xml": (
        f'{_XML}<workbook {_MAIN} xmlns:r="{_RELATION}">'
        f'<sheets><sheet name="{SHEET_NAME}" sheetId="1" r:id="worksheet"/></sheets></workbook>'
    ),
    "xl/styles.xml": (
        f"{_XML}<styleSheet {_MAIN}>"
        '<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>'
        '<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>'
        '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
        '<cellXfs count="4"><xf numFmtId="0" xfId="0"/>'
        + "".join(f'<xf numFmtId="{number}" xfId="0" applyNumberFormat="1"/>' for number in (49, 164, 165))
        + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
        "</styleSheet>"
    ),
}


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
