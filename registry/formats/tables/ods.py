"""OpenDocument spreadsheets, as LibreOffice saves them, through odfpy."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import pandas as pd
from defusedxml import sax
from odf import teletype
from odf.load import LoadParser
from odf.namespaces import OFFICENS, STYLENS, TABLENS, TEXTNS
from odf.opendocument import OpenDocumentSpreadsheet
from odf.style import Style

from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.tables.cells import StoredNumber, UncomputedFormula
from registry.formats.tables.number_formats import bare_number
from registry.formats.tables.pages import Page

_MOST_CELLS = 20_000_000
"""One element may stand for any number of equal cells, so a small file can be a vast table."""
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([ \u00a0\u202f,.'])\d{3}(?:\1\d{3})*")


def read_ods(data: bytes, name: str) -> Iterator[Page]:
    document = _load(data)
    styles = {style.getAttrNS(STYLENS, "name"): style for style in document.getElementsByType(Style)}
    struck = {
        key
        for key in styles
        if _property(styles, key, STYLENS, "text-line-through-style") not in (None, "none")
    }
    for table in _within(document.spreadsheet, "table"):
        is_visible = _property(styles, _of(table, "style-name"), TABLENS, "display") != "false"
        page = Page(name, _of(table, "name") or "", is_visible)
        _fill(page, table, struck)
        yield page


def _load(data: bytes) -> Any:
    """odfpy's own ``load`` prints an XML error and goes on, which would give half a table."""
    document = OpenDocumentSpreadsheet()
    document.body.removeChild(document.spreadsheet)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in sorted({"styles.xml", "content.xml"}.intersection(archive.namelist()), reverse=True):
            document._parsing = part
            parser = sax.make_parser()
            parser.setFeature("http://xml.org/sax/features/namespaces", True)
            parser.setContentHandler(LoadParser(document))
            parser.parse(io.BytesIO(archive.read(part)))
    [document.spreadsheet] = _within(document.body, "spreadsheet")
    return document


def _of(element: Any, attribute: str) -> Any:
    return element.getAttrNS(TABLENS, attribute)


def _within(element: Any, *kinds: str) -> Iterator[Any]:
    """The elements of these kinds, in or out of groups."""
    for child in element.childNodes:
        kind = getattr(child, "qname", ("", ""))[1]
        if kind in kinds:
            yield child
        elif kind.endswith(("-group", "-rows", "-columns")):
            yield from _within(child, *kinds)


def _property(styles: dict[str, Any], key: str, namespace: str, attribute: str) -> str | None:
    """What a style says, or else the style that it is based on."""
    for _ in range(len(styles)):
        if key not in styles:
            break
        for child in styles[key].childNodes:
            if value := getattr(child, "attributes", {}).get((namespace, attribute)):
                return str(value)
        key = styles[key].getAttrNS(STYLENS, "parent-style-name")
    return None


def _spans(elements: Iterator[Any], repeated: str) -> Iterator[tuple[range, Any]]:
    start = 0
    for element in elements:
        span = range(start, start + int(_of(element, repeated) or 1))
        start = span.stop
        yield span, element


def _fill(page: Page, table: Any, struck: set[str]) -> None:
    column_styles, count = {}, 0
    for columns, element in _spans(_within(table, "table-column"), "number-columns-repeated"):
        for column in range(columns.start, min(columns.stop, limits.TABLE_COLUMNS)):
            column_styles[column] = _of(element, "default-cell-style-name")
            if _of(element, "visibility") not in (None, "visible"):
                page.hidden_columns.add(column)
    for rows, element in _spans(_within(table, "table-row"), "number-rows-repeated"):
        cells = _within(element, "table-cell", "covered-table-cell")
        for columns, cell in _spans(cells, "number-columns-repeated"):
            if cell.qname[1] != "table-cell" or (value := _value(cell)) == "":
                continue
            if (count := count + len(rows) * len(columns)) > _MOST_CELLS:
                raise RegistryError(f"{page.source} has more than {_MOST_CELLS:,} cells. Save it as CSV.")
            down, across = (int(_of(cell, f"number-{way}-spanned") or 1) for way in ("rows", "columns"))
            if down * across > 1:
                page.merged.append((range(rows[0], rows[0] + down), range(columns[0], columns[0] + across)))
            own = _of(cell, "style-name") or _of(element, "default-cell-style-name")
            for row in rows:
                for column in columns:
                    page.put(row, column, value, is_struck=(own or column_styles.get(column)) in struck)
            if _of(element, "visibility") not in (None, "visible"):
                page.hidden_rows.update(rows)


def _value(cell: Any) -> object:
    paragraphs = (child for child in cell.childNodes if getattr(child, "qname", None) == (TEXTNS, "p"))
    shown = "\n".join(map(teletype.extractText, paragraphs))
    kind = cell.getAttrNS(OFFICENS, "value-type")
    if kind in ("float", "percentage", "currency"):
        value = float(cell.getAttrNS(OFFICENS, "value"))
        if not shown or (value.is_integer() and abs(value) >= 1000 and _GROUPED.fullmatch(shown)):
            shown = bare_number(value)
        return StoredNumber(value, shown.replace(",", "."), re.sub(r".*\d", "", shown).strip())
    if kind == "date":
        return datetime.fromisoformat(cell.getAttrNS(OFFICENS, "date-value"))
    if kind == "time":
        return pd.Timedelta(cell.getAttrNS(OFFICENS, "time-value")).to_pytimedelta()
    if kind is None and not cell.childNodes and (formula := _of(cell, "formula")):
        return UncomputedFormula(formula)
    return shown or cell.getAttrNS(OFFICENS, "string-value") or ""
