"""Excel's workbooks since 2007, through openpyxl."""

import io
import re
import warnings
from functools import cache
from itertools import takewhile
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import WorkSheetParser

from registry.formats import limits
from registry.formats.tables.cells import UncomputedFormula
from registry.formats.tables.number_formats import stored_number
from registry.formats.tables.pages import Page

_YES = ("1", "true")


def read_xlsx(data: bytes, name: str, title: str | None = None, rows: int | None = None) -> list[Page]:
    """Every sheet, or that of one title; all its rows, or the first so many."""
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it would lose on saving.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return [_page(sheet, name, rows) for sheet in book.worksheets if title in (None, sheet.title)]


def _parser(sheet: Any, source: bytes, *, results: bool) -> Any:
    """openpyxl's rows are padded to the last formatted cell, and tell nothing of what is hidden. Its parser's do."""
    book = sheet.parent
    return WorkSheetParser(
        io.BytesIO(source),
        sheet._shared_strings,
        results,
        book.epoch,
        book._date_formats,
        book._timedelta_formats,
    )


def _page(sheet: Any, name: str, rows: int | None) -> Page:
    @cache
    def style(number: int) -> tuple[str, bool]:
        cell = ReadOnlyCell(sheet, 1, 1, None, style_id=number)
        return cell.number_format, bool(cell.font.strike)

    page = Page(name, sheet.title, sheet.sheet_state == "visible")
    with sheet._get_source() as file:
        source = file.read()
    parser, unfilled = _parser(sheet, source, results=True), set()
    for number, cells in takewhile(lambda row: rows is None or row[0] <= rows, parser.parse()):
        for cell in cells:
            value = cell["value"]
            if value is not None:
                number_format, is_struck = style(cell["style_id"] or 0)
                if type(value) in (int, float):
                    value = stored_number(value, number_format)
                page.put(number - 1, cell["column"] - 1, value, is_struck=is_struck)
            # A formula whose result is the empty text has the type "str".
            elif cell["data_type"] == "n":
                unfilled.add((number, cell["column"]))
    if rows is None and unfilled and re.search(rb"<(\w+:)?f[ >]", source):
        for number, cells in _parser(sheet, source, results=False).parse():
            for cell in cells:
                if cell["data_type"] == "f" and (number, cell["column"]) in unfilled:
                    page.put(number - 1, cell["column"] - 1, UncomputedFormula(str(cell["value"])))
    page.hidden_rows = {
        int(row) - 1 for row, about in parser.row_dimensions.items() if _is_hidden(about, "ht")
    }
    for about in parser.column_dimensions.values():
        if _is_hidden(about, "width"):
            page.hidden_columns.update(
                range(int(about["min"]) - 1, min(int(about["max"]), limits.TABLE_COLUMNS))
            )
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        page.merged.append(
            (range(merged.min_row - 1, merged.max_row), range(merged.min_col - 1, merged.max_col))
        )
    return page


def _is_hidden(about: dict[str, str], size: str) -> bool:
    return about.get("hidden") in _YES or float(about.get(size, 1)) == 0
