"""Excel's workbooks up to 2003, through xlrd."""

import io
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import xlrd

from registry.formats.tables.number_formats import stored_number
from registry.formats.tables.pages import Page


def read_xls(data: bytes, name: str) -> Iterator[Page]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    for sheet in book.sheets():
        page = Page(name, sheet.name, not sheet.visibility)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    style = book.xf_list[cell.xf_index]
                    value = _value(cell, book.format_map[style.format_key].format_str or "", book.datemode)
                    page.put(row, column, value, is_struck=bool(book.font_list[style.font_index].struck_out))
        page.hidden_rows = {row for row, about in sheet.rowinfo_map.items() if about.hidden}
        page.hidden_columns = {column for column, about in sheet.colinfo_map.items() if about.hidden}
        page.merged = [(range(*bounds[:2]), range(*bounds[2:])) for bounds in sheet.merged_cells]
        yield page


def _value(cell: Any, number_format: str, date_mode: int) -> object:
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return stored_number(cell.value, number_format)
    if cell.ctype == xlrd.XL_CELL_DATE:
        if cell.value < 1 or number_format.lower().startswith("[h"):
            return timedelta(days=cell.value)
        return xlrd.xldate_as_datetime(cell.value, date_mode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
