"""A tide gauge's series as monthly or annual means: from the files of PSMSL, or from any table.

PSMSL is the Permanent Service for Mean Sea Level. Its files have no header, and four fields: the decimal year, the
level in mm, the missing days, and three flag digits.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.files import decode, read_bytes
from registry.formats.tables.columns import Column, ReadOptions
from registry.formats.tables.dates import MONTHS
from registry.formats.tables.reader import Table, read_table
from registry.formats.tables.workbook import is_workbook
from registry.wording import counted, listing

_YES_OR_NO = {
    **dict.fromkeys(("true", "yes", "y", "1"), "yes"),
    **dict.fromkeys(("false", "no", "n", "0"), "no"),
}
LEVEL_COLUMNS = (
    Column(
        "level_m",
        synonyms=("sea level", "mean sea level", "msl", "water level", "mean", "height", "vannstand"),
        largest_gap=np.inf,
        gaps=("nan", "na", "n/a", "#n/a", "null", "-"),
    ),
    Column("is_doubtful", "text", synonyms=("doubtful",), choices=_YES_OR_NO),
)
_YEAR = Column("year", synonyms=("decimal year", "år"), limits=(1700, 2200))
_MONTH = Column("month", "text", synonyms=("måned", "year month"))
_DAY = Column("day", synonyms=("dag",), limits=(1, 31))
_DATE = Column("date", "date", synonyms=("time", "datetime", "date time", "timestamp"))
_OTHERS = (*LEVEL_COLUMNS, Column("missing_days", "text"), Column("flags", "text"))
_PSMSL_HEADER = ("year", "level_mm", "missing_days", "flags")
_PSMSL_ROW = re.compile(
    r'\s*"?\d{4}([.,]\d+)?"?\s*([;,\t])[\s"]*-?\d+[\s"]*\2[\s"]*(\d\d?|[NY])[\s"]*\2[\s"]*[01]{1,3}[\s"]*'
)
_YEAR_AND_MONTH = re.compile(
    r"(?P<y>\d{4})[-/ ](?P<m>\d\d?|[^\W\d]+)|(?P<m2>\d\d?|[^\W\d]+)[-/. ](?P<y2>\d{4})"
)
_INTERPOLATED = 99
_FILLERS = (-99999, 99999, -9999, 9999, -999, 999, -32767, -32768)
_FILLER_AWAY_M = 0.5
_LEAST_SPREAD_M, _LARGEST_SPREAD_M = 0.001, 2.0
_NEXT_TO_NOTHING_M = 0.05
_LARGEST_LEVEL_M = 6000.0
_LEAST_DAYS = 15
"""A month with fewer has no mean, as at PSMSL."""


def read_sea_level(path: Path, options: ReadOptions) -> tuple[Table, pd.DataFrame]:
    """The table, and its means: ``year``, ``month``, ``level_m``, ``missing_days``, ``is_doubtful`` and ``remark``."""
    table = _read(path, options)
    if "level_m" not in table.present:
        raise RegistryError(
            f"{table.name} needs a column level_m or level_mm. Name yours with --column level_m=HEADING."
        )
    rows = _flags(table).assign(level_m=_levels(table), **_times(table))
    table.problems.raise_if_any()
    if "day" in rows:
        rows = _from_days(table, rows)
    rows = rows.dropna(subset="level_m")
    if rows.empty:
        raise RegistryError(f"{table.name} has no month or year with a level.")
    if rows["level_m"].std() > _LARGEST_SPREAD_M and "level_m" in table.unitless:
        raise RegistryError(
            f"{table.name}: the levels vary too much to be in metres. Put their unit in the heading."
        )
    if 0 < rows["level_m"].std() < _LEAST_SPREAD_M and rows["level_m"].abs().max() < _NEXT_TO_NOTHING_M:
        raise RegistryError(
            f"{table.name}: the levels vary by less than a millimetre. Check the unit in the heading. If a point in "
            "them marks thousands, give --decimal comma."
        )
    return table, rows


def _read(path: Path, options: ReadOptions) -> Table:
    data = read_bytes(path, limits.TABLE_BYTES)
    if not (options.header or is_workbook(data)):
        first = next(
            (line for line in decode(data, path.name, options.encoding)[0].splitlines() if line.strip()), ""
        )
        if _PSMSL_ROW.fullmatch(first):
            options = replace(options, header=_PSMSL_HEADER)
    table = read_table(path, (_YEAR, _MONTH, _DAY, _DATE, *_OTHERS), options)
    if "date" in table.present and "month" not in table.present and len(table.bad_rows) == len(table.frame):
        # A date such as 1996-03 has no day.
        month = replace(_MONTH, synonyms=(_DATE.name, *_DATE.synonyms))
        again = read_table(path, (_YEAR, month, *_OTHERS), replace(options, on_read=None))
        if "month" in again.present and again.frame["month"].map(lambda cell: _month(cell)[0] > 0).all():
            return again
    return table


def _refuse(table: Table, wrong: pd.Series, cause: str) -> None:
    table.problems.add_rows(table.frame.index[wrong].difference(list(table.bad_rows)), cause)


def _levels(table: Table) -> pd.Series:
    """A number that stands for a missing one is known by its digits, and by lying far from the rest."""
    level_m = table.frame["level_m"]
    is_like = pd.Series(False, level_m.index)
    for scale in (1, 10, 100, 1000):
        is_like |= (scale * level_m).round(6).isin(_FILLERS)
    # A gauge may well read 0.999 m, and a tide reach it.
    rest_m = level_m[~is_like]
    is_filler = is_like & ~level_m.between(rest_m.min() - _FILLER_AWAY_M, rest_m.max() + _FILLER_AWAY_M)
    if (unusual := is_filler & (level_m != -99.999)).any():
        table.warnings.append(
            f"{table.name}, row {listing(level_m.index[unusual], 10)}: the level is taken as missing."
        )
    level_m = level_m.mask(is_filler)
    if "level_m" in table.unitless and level_m.abs().median() > _LARGEST_LEVEL_M:
        raise RegistryError(
            f"{table.name}: the levels are too large to be in metres. Put their unit in the heading."
        )
    _refuse(table, level_m.abs() > _LARGEST_LEVEL_M, "the level is too large. Is it in mm?")
    return level_m


def _flags(table: Table) -> pd.DataFrame:
    frame = table.frame
    flags, missing = (
        frame["flags"].fillna("0").astype(str),
        frame["missing_days"].fillna("").astype(str).str.upper(),
    )
    _refuse(
        table, ~flags.str.fullmatch("[01]{1,3}"), "the flags are not those of PSMSL: three digits of 0 or 1"
    )
    flags, days = flags.str.zfill(3), pd.to_numeric(missing, errors="coerce")
    is_sound = missing.isin(("", "N", "Y")) | days.isin(range(367))
    _refuse(table, ~is_sound, "missing_days must be a number of days, N or Y")
    remarks = {
        "interpolated": days == _INTERPOLATED,
        "incomplete": missing == "Y",
        "mean tide level": flags.str[1] == "1",
    }
    remark = pd.Series("", frame.index, dtype=object)
    for words, holds in remarks.items():
        remark[holds] += f", {words}"
    return pd.DataFrame(
        {
            "missing_days": days.mask(remarks["interpolated"]).astype(float),
            "is_doubtful": (flags.str[2] == "1") | (frame["is_doubtful"] == "yes"),
            "remark": pd.Series([text[2:] or None for text in remark], frame.index, dtype=object),
        }
    )


def _month(cell: object) -> tuple[float, float]:
    """The year, if the cell has one, and the month. NaN for what it lacks."""
    text, year = str(cell).strip().lower(), np.nan
    if found := _YEAR_AND_MONTH.fullmatch(text):
        text, year = found["m"] or found["m2"], float(found["y"] or found["y2"])
    month = float(text) if re.fullmatch(r"[0-9][0-9]?(\.0+)?", text) else MONTHS.get(text, 0)
    return year, month if 1 <= month <= 12 else np.nan


def _times(table: Table) -> dict[str, pd.Series]:
    """``year`` and ``month``, and ``day`` where the table has dates."""
    frame = table.frame
    if "date" in table.present and frame["date"].notna().any():
        _refuse(table, frame["date"].isna(), "it has no date")
        return {"year": frame["date"].dt.year, "month": frame["date"].dt.month, "day": frame["date"].dt.day}
    if not table.present & {"year", "month", "date"}:
        raise RegistryError(f"{table.name} needs a column date, or year, or year and month.")
    year = frame["year"]
    if "month" in table.present:
        own = pd.DataFrame([_month(cell) for cell in frame["month"]], frame.index, ["year", "month"])
        _refuse(table, own["month"].isna(), "the month is not one of 1 to 12, or a month's name")
        _refuse(table, (own["year"] - year // 1).abs() > 0, "year and month disagree")
        year = year.fillna(own["year"])
        _refuse(table, year.isna(), "it has no year")
        times = {"year": year // 1, "month": own["month"]}
        if "day" in table.present:
            times["day"] = frame["day"] // 1
            _refuse(
                table, pd.to_datetime(pd.DataFrame(times), errors="coerce").isna(), "there is no such day"
            )
        return times
    _refuse(table, year.isna(), "it has no year")
    share = year.dropna() % 1
    if (share == 0).all() or (share == 0.5).all():
        return {"year": year // 1, "month": year * np.nan}
    # 1996.10 could be October, and 1996.083 the end of January or the start of February.
    cause = "the decimal year is not the middle of a month. Give year and month in columns of their own"
    _refuse(table, (12 * year % 1 - 0.5).abs() > 0.15, cause)
    return {"year": year // 1, "month": 12 * (year % 1) // 1 + 1}


def _from_days(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """One date in each month names the month. More are readings, and are averaged by day and then by month."""
    dates = rows[["year", "month", "day"]].astype(int).assign(time=table.frame["date"]).drop_duplicates()
    if not dates.duplicated(["year", "month"]).any():
        if len(dates) > 1 and dates["month"].nunique() == 1:
            raise RegistryError(
                f"{table.name} has one date in each year. If these are annual means, give a column year in its place."
            )
        return rows.drop(columns="day")
    sound = rows[~rows["is_doubtful"]].dropna(subset="level_m").reset_index()
    days = sound.groupby(["year", "month", "day"]).agg(level_m=("level_m", "mean"), row=("row", "min"))
    months = days.groupby(["year", "month"]).agg(
        level_m=("level_m", "mean"), row=("row", "min"), days=("row", "size")
    )
    months = months.reset_index().set_index("row")
    if (few := months["days"] < _LEAST_DAYS).any():
        named = listing(
            (f"{year}-{month:02}" for year, month in months[few][["year", "month"]].to_numpy(int)), 10
        )
        count = counted(few.sum(), "month has", "months have")
        said = f"{table.name}: {count} readings on fewer than {_LEAST_DAYS} days"
        if few.all():
            raise RegistryError(
                f"{said}, so it gives no mean. Give one row for each month, or the readings of each day."
            )
        table.warnings.append(f"{said}, and so no mean: {named}.")
    length = pd.to_datetime(months[["year", "month"]].assign(day=1)).dt.days_in_month
    missing = (length - months.pop("days")).astype(float)
    return months.assign(missing_days=missing, is_doubtful=False, remark=None)[~few]
