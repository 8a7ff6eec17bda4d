"""Dates as people write them. Whether day or month comes first is never guessed."""

import re
from datetime import UTC, date, datetime, time

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from registry.arrays import Floats
from registry.formats.tables.cells import Cells, Faults
from registry.formats.tables.numbers import tidy

_MONTH_NAMES = (
    "january januar",
    "february februar",
    "march mars marts märz",
    "april",
    "may mai maj",
    "june juni",
    "july juli",
    "august",
    "september sept",
    "october oktober",
    "november",
    "december desember dezember",
)
MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_TIME = re.compile(
    r"(?:t|,? )(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(am|pm)? ?(z|utc|[+-]\d\d(?::?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ])(\d{1,2})\2(\d{1,2})|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4})")
_NAMED = (
    re.compile(r"(?P<d>\d{1,2})(?:st|nd|rd|th)?[-/. ]*(?P<m>[^\W\d]+)[-/., ]*(?P<y>\d{4})"),
    re.compile(r"(?P<m>[^\W\d]+)[-/. ]*(?P<d>\d{1,2})(?:st|nd|rd|th)?[-/., ]+(?P<y>\d{4})"),
    re.compile(r"(?P<y>\d{4})[-/. ]+(?P<m>[^\W\d]+)[-/. ]+(?P<d>\d{1,2})"),
)
_YEARS = range(1700, 2200)
_LONGEST = 60
_SHORT_YEAR = re.compile(r"(\d{1,2}([-/.]) ?\d{1,2}\2 ?|\d{1,2}[-/. ]*[^\W\d]+[-/., ]+)(\d\d)(?![\d:])")
_DAY_ZERO = np.array(["1899-12-30", "1899-12-31"], "datetime64[us]")
_YEARS_AS_DAYS = (np.datetime64("1904-12-04"), np.datetime64("1906-01-08"))
"""The days numbered 1800 to 2200, which is what a spreadsheet makes of a year in a column of dates."""


def read_dates(cells: Cells, order: str | None, century: int | None) -> tuple[NDArray[np.datetime64], Faults]:
    """Times are kept, and one with a zone is turned to UTC."""
    codes, distinct = pd.factorize(cells)
    texts = [
        cell.isoformat() if isinstance(cell, date) else " ".join(tidy(str(cell)).lower().split())
        for cell in distinct
    ]
    texts = [text.lower()[: _LONGEST + 1] for text in texts]
    causes = {}
    for code, text in enumerate(texts):
        if short := _SHORT_YEAR.match(text):
            texts[code] = f"{short[1]}{(century or 2000) + int(short[3])}{text[short.end() :]}"
            if century is None:
                causes[code] = "has no four-digit year. Give --century 1900 or --century 2000"
            elif short[2] == "-" and order is None:
                causes[code] = "could start with the day, the month or the year. Give --date-order dmy or mdy"
            elif century + int(short[3]) > date.today().year + 1:
                causes[code] = (
                    f"would be in {century + int(short[3])}. Write the years of two centuries in full"
                )
    order = order or _order_shown(texts)
    values = np.full(len(texts), np.datetime64("NaT", "us"))
    for code, text in enumerate(texts):
        try:
            if text:
                values[code] = _parse(text, order)
        except ValueError as error:
            causes.setdefault(code, str(error))
    causes |= _damaged(distinct, texts, values)
    bad = np.flatnonzero(np.isin(codes, list(causes)))
    return values[codes], {int(position): causes[codes[position]] for position in bad}


def take_years(cells: Cells) -> Floats:
    """The bare years of a column of dates, whose cells are emptied. A year is not its first of January."""
    codes, distinct = pd.factorize(cells)
    texts = (str(cell).strip() for cell in distinct)
    years = np.array(
        [float(t) if re.fullmatch(r"(18|19|20|21)[0-9]{2}(\.[0-9]{1,4})?", t) else np.nan for t in texts]
    )
    # 2024.05 may be a month.
    years[[bool(re.fullmatch(r".{4}\.(0[1-9]|1[0-2])", str(cell).strip())) for cell in distinct]] = np.nan
    cells[~np.isnan(years[codes])] = ""
    return np.asarray(years[codes])


def _damaged(cells: Cells, texts: list[str], values: NDArray[np.datetime64]) -> dict[int, str]:
    """Dates that a spreadsheet has made of something else."""
    causes = {}
    is_cell = [isinstance(cell, date) for cell in cells]
    has_later = bool((values > np.datetime64("1930")).any())
    for code in np.flatnonzero((values >= _YEARS_AS_DAYS[0]) & (values <= _YEARS_AS_DAYS[1])).tolist():
        if is_cell[code] or has_later:
            year = (values[code] - np.datetime64("1899-12-30")) // np.timedelta64(1, "D")
            causes[code] = f"is what a spreadsheet makes of the year {year}. Put years in a column year"
    for code in np.flatnonzero(np.isin(values, _DAY_ZERO)).tolist():
        causes[code] = "is what a spreadsheet makes of an empty cell. Leave it empty"
    # A spreadsheet that expects the month first converts the dates that allow it, and leaves the rest as text.
    if text := next((text for text in texts if _YEAR_LAST.match(text)), None):
        for code, cell in enumerate(cells):
            if is_cell[code] and cell.month != cell.day <= 12:
                causes[code] = (
                    f"is a date cell beside the text {text!r}, so the spreadsheet may have swapped its day and "
                    "month. Check it, and write all dates alike"
                )
    return causes


def _order_shown(texts: list[str]) -> str | None:
    """The order that a day above 12 gives away; "mixed" if the column has both."""
    shown = set()
    for text in texts:
        if found := _YEAR_LAST.match(text):
            first, second = int(found[1]), int(found[3])
            if min(first, second) <= 12 < max(first, second):
                shown.add("dmy" if first > 12 else "mdy")
    return "mixed" if len(shown) > 1 else next(iter(shown), None)


def _parse(text: str, order: str | None) -> datetime:
    clock = _TIME.search(text)
    year, month, day = _year_month_day(text[: clock.start()] if clock else text, order)
    if year not in _YEARS:
        raise ValueError(f"is not between the years {_YEARS[0]} and {_YEARS[-1]}")
    try:
        moment = datetime.combine(date(year, month, day), _time_of_day(clock) if clock else time())
    except ValueError:
        raise ValueError("is not in the calendar") from None
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _time_of_day(clock: re.Match[str]) -> time:
    hour = int(clock[1])
    if clock[3] and hour <= 12:
        hour = hour % 12 + (12 if clock[3] == "pm" else 0)
    zone = "Z" if clock[4] in ("z", "utc") else clock[4] or ""
    return time.fromisoformat(f"{hour:02}{clock[2]}{zone}")


def _year_month_day(text: str, order: str | None) -> tuple[int, int, int]:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part and part.isdigit())
        return year, month, day
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if order == "mixed":
            raise ValueError("is in a column where some dates start with the day and some with the month")
        # Nobody who writes dates with full stops puts the month first.
        if order is None and first != second and found[2] != "." and max(first, second) <= 12:
            raise ValueError("could start with the day or the month. Give --date-order dmy or mdy")
        return (year, first, second) if order == "mdy" else (year, second, first)
    for pattern in _NAMED:
        if (found := pattern.fullmatch(text)) and found["m"] in MONTHS:
            return int(found["y"]), MONTHS[found["m"]], int(found["d"])
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        raise ValueError("looks like a spreadsheet's day number. Format the column as dates and save again")
    raise ValueError("is not a date with day, month and four-digit year, such as 2024-01-31")
