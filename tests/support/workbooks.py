"""Synthetic workbooks in xlsx, xls and ods, from one description."""

import io
from dataclasses import dataclass
from datetime import date

import openpyxl
import xlwt
from odf import opendocument, style, table, text
from openpyxl.styles import Font

KINDS = ("xlsx", "xls", "ods")


@dataclass(frozen=True)
class Cell:
    value: object
    number_format: str = "General"
    shown: str | None = None
    """What that format shows, which an ods file holds beside the value."""
    is_struck: bool = False


def struck(*values):
    return [Cell(value, is_struck=True) for value in values]


def workbook(kind, rows, hidden=(), merged=()):
    """``hidden`` are rows, and ``merged`` are (first row, last row, first column, last column), all from 0."""
    cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
    book = {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](cells, hidden, merged)
    book.save(data := io.BytesIO())
    return data.getvalue()


def _filled(rows):
    return [
        (r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell.value is not None
    ]


def _format(cell):
    return "yyyy-mm-dd" if isinstance(cell.value, date) else cell.number_format


def _xlsx(rows, hidden, merged):
    book = openpyxl.Workbook()
    for r, c, cell in _filled(rows):
        written = book.active.cell(r + 1, c + 1, cell.value)
        written.number_format, written.font = _format(cell), Font(strike=cell.is_struck)
    for r in hidden:
        book.active.row_dimensions[r + 1].hidden = True
    for top, bottom, left, right in merged:
        book.active.merge_cells(
            start_row=top + 1, end_row=bottom + 1, start_column=left + 1, end_column=right + 1
        )
    return book


def _xls(rows, hidden, merged):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for r, c, cell in _filled(rows):
        sheet.write(r, c, cell.value, xlwt.easyxf(f"font: struck_out {int(cell.is_struck)}", _format(cell)))
    for r in hidden:
        sheet.row(r).hidden = True
    for bounds in merged:
        sheet.merge(*bounds)
    return book


def _ods(rows, hidden, merged):
    book = opendocument.OpenDocumentSpreadsheet()
    book.automaticstyles.addElement(crossed := style.Style(name="crossed", family="table-cell"))
    crossed.addElement(style.TextProperties(textlinethroughstyle="solid"))
    book.spreadsheet.addElement(sheet := table.Table(name="Sheet"))
    spans = {
        (top, left): {"numberrowsspanned": bottom - top + 1, "numbercolumnsspanned": right - left + 1}
        for top, bottom, left, right in merged
    }
    for r, row in enumerate(rows):
        sheet.addElement(line := table.TableRow(visibility="collapse" if r in hidden else "visible"))
        for c, cell in enumerate(row):
            about = spans.get((r, c), {}) | ({"stylename": "crossed"} if cell.is_struck else {})
            if isinstance(cell.value, date):
                about |= {"valuetype": "date", "datevalue": cell.value.isoformat()}
            elif isinstance(cell.value, int | float):
                about |= {"valuetype": "float", "value": cell.value}
            line.addElement(written := table.TableCell(**about))
            if cell.value is not None:
                written.addElement(text.P(text=cell.shown or str(cell.value)))
        line.addElement(table.TableCell(numbercolumnsrepeated=16000))
    # A spreadsheet ends its table with one element that stands for all the empty rows.
    sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_000_000))
    rest.addElement(table.TableCell(numbercolumnsrepeated=16384))
    return book
