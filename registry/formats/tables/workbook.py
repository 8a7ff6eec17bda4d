"""Workbooks: the sheet that holds the table, its header, and the cells that it shows under it."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.tables.cells import Sheet, to_columns
from registry.formats.tables.header_rows import Header, find_header
from registry.formats.tables.headings import ROWS_SEARCHED, Headings
from registry.formats.tables.pages import Page
from registry.wording import listing

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(data: bytes, name: str, headings: Headings, sheet_name: str | None) -> Sheet:
    with _readable(data, name):
        tops, whole = _open(data, name)
    top, header, notes = _find_table(tops, name, headings, sheet_name)
    with _readable(data, name):
        page = whole(top)
    _fill_merged_cells(page, header.end)
    filled = sorted(row for row in page.rows if row >= header.end)
    columns = to_columns([page.rows[row] for row in filled], len(header.cells))
    cells = header.cells + [""] * (len(columns) - len(header.cells))
    sheet = Sheet(cells, headings.match(cells), np.array(filled, np.int64) + 1, columns)
    sheet.warnings, sheet.written_header = [*notes, *header.warnings(name)], header.written
    sheet.above = header.above
    _leave_out_what_is_not_shown(sheet, page)
    return sheet


@contextmanager
def _readable(data: bytes, name: str) -> Iterator[None]:
    try:
        yield
    except (RegistryError, MemoryError):
        raise
    except Exception as error:  # The libraries let any error of their zip and XML parsers through.
        kind = "xlsx or ods workbook" if data.startswith(_ZIP) else "old xls workbook, or it has a password"
        raise RegistryError(
            f"{name} is not a readable {kind} ({type(error).__name__}). Save it again as xlsx or CSV."
        ) from error


def _open(data: bytes, name: str) -> tuple[list[Page], Callable[[Page], Page]]:
    """At least the top of every sheet, and the way to the whole of one."""
    if data.startswith(_OLD_EXCEL):
        from registry.formats.tables.xls import read_xls

        return list(read_xls(data, name)), lambda page: page
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.TABLE_BYTES:
            raise RegistryError(
                f"{name} unpacks to more than the limit of {limits.TABLE_BYTES / limits.MEGABYTE:g} MB."
            )
        parts = archive.namelist()
    if "content.xml" in parts:
        from registry.formats.tables.ods import read_ods

        return list(read_ods(data, name)), lambda page: page
    if "[Content_Types].xml" not in parts:
        raise RegistryError(f"{name} is a zip archive. Unpack it, and name the table.")
    from registry.formats.tables.xlsx import read_xlsx

    return read_xlsx(data, name, rows=ROWS_SEARCHED), lambda page: read_xlsx(data, name, page.title)[0]


def _find_table(
    tops: list[Page], name: str, headings: Headings, wanted: str | None
) -> tuple[Page, Header, list[str]]:
    """The sheet whose header names the most columns. Two sheets that do equally well are refused."""
    pages = [page for page in tops if page.is_visible]
    if wanted is not None:
        pages = [page for page in tops if page.title.casefold() == wanted.casefold()]
        if not pages:
            titles = listing(page.title for page in tops)
            raise RegistryError(f"{name} has no sheet {wanted!r}. Its sheets are {titles}.")
    found, first_row = [], ""
    for page in pages:
        top = [[str(cell).strip() for cell in page.rows.get(row, ())] for row in range(ROWS_SEARCHED)]
        first_row = first_row or next((", ".join(row) for row in top if row), "")
        if page.rows and (header := find_header(top, headings)):
            found.append((page, header))
    if not found:
        raise headings.not_found(first_row)
    most = max(header.score[0] for _, header in found)
    best = [(page, header) for page, header in found if header.score[0] == most]
    if len(best) > 1:
        raise RegistryError(
            f"{name} has such a table on several sheets: {listing(repr(page.title) for page, _ in best)}. "
            "Choose one with --sheet."
        )
    page, header = best[0]
    others = [repr(other.title) for other, _ in found if other is not page]
    notes = [f"{name}: read the sheet {page.title!r}, and not {listing(others)}. Choose with --sheet."]
    return page, header, notes if others else []


def _fill_merged_cells(page: Page, first_row: int) -> None:
    """A cell that is merged down a column, such as a line's year, is stored in its first row only."""
    for rows, columns in page.merged:
        top = page.rows.get(rows.start, [])
        if len(columns) == 1 and rows.start >= first_row and columns.start < len(top):
            for row in filter(page.rows.__contains__, rows[1:]):
                page.put(row, columns.start, top[columns.start])


def _leave_out_what_is_not_shown(sheet: Sheet, page: Page) -> None:
    """A row is struck out if a cell that counts is. A struck remark or name leaves the rest standing."""
    counting = {match.position for match in sheet.matches if not match.column.is_free_text}
    for rows, kind in (
        (page.hidden_rows, "hidden"),
        ({row for row, column in page.struck if column in counting}, "struck out"),
    ):
        sheet.leave_out(page.source, np.flatnonzero(np.isin(sheet.rows - 1, list(rows))), kind)
    if hidden := [repr(sheet.header[m.position]) for m in sheet.matches if m.position in page.hidden_columns]:
        sheet.warnings.append(
            f"{page.source}: read although it is hidden: the column {listing(hidden)}. Leave it out with --ignore."
        )
