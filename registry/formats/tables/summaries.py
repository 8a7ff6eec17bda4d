"""Rows that sum up others: totals, means and counts. Their label says so, and their figures bear it out."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from registry.arrays import Booleans, Floats
from registry.formats.tables.cells import Sheet
from registry.formats.tables.columns import Column
from registry.formats.tables.headings import unit_of
from registry.formats.tables.numbers import loose_numbers

_SUMS = "σ|∑|sum|sums|summa|summe|somme|suma|total|totals|totalt|totale|subtotal|delsum|zwischensumme|gesamt|i alt"
_MEANS = "mean|average|avg|middel|middelverdi|gjennomsnitt|snitt|medel|medelvärde|mittel|mittelwert|moyenne"
_FOOTERS = (
    "count|antall|antal|anzahl|misclosure|closure|difference|page|printed|date|rows|points|check|checked"
)
_STATISTICS: dict[str, Callable[[Floats], float]] = {
    "n": len,
    **dict.fromkeys(("min", "minimum"), np.min),
    **dict.fromkeys(("max", "maximum"), np.max),
    "median": np.median,
    "range": np.ptp,
    **dict.fromkeys(("std", "stdev"), lambda values: float(np.std(values, ddof=1))),
}
_SUM_OR_MEAN = re.compile(rf"(?<![^\W\d_])({_SUMS}|{_MEANS})(?![^\W\d_]|[-_./]?9)")
_SCOPE = r"(\W*(grand|sub|line|linje|linie|section|page|loop|day|of|for|all|(?=\w*9)\w+)\b)*\W*"
_SURELY_A_LABEL = re.compile(
    rf"{_SCOPE}({_SUMS}|{_MEANS})\b{_SCOPE}|({_FOOTERS})\W*|(number|no\.?) of .*|.*[^\W\d] ?[:=]|({_SUMS}) ?[:=].*"
)
_WORD = re.compile(r"[^\W\d_]{4,}( [^\W\d_]+)*")
_MOST_TRIED = 2000


@dataclass(frozen=True)
class _Label:
    word: str
    kind: Literal["sure", "possible", "foreign"]
    """A sure label is no name. A possible one may be. A foreign one is any word among names that have digits."""


def leave_out_summaries(sheet: Sheet, name: str) -> dict[int, dict[str, float]]:
    """Leave them out, and give their figures by row and column. What label and figures leave in doubt is refused."""
    measured = [match for match in sheet.matches if match.column.kind not in ("text", "date")]
    if not measured or len(sheet.rows) < 2 or not (labels := _labels(sheet)):
        return {}
    values = {match.column.name: loose_numbers(sheet.columns[match.position]) for match in measured}
    scale = {match.column.name: match.scale for match in measured}
    is_data = np.ones(len(sheet.rows), dtype=bool)
    is_data[[k for k, label in labels.items() if label.kind == "sure"]] = False
    varying = {
        match.column.name
        for match in measured
        if unit_of(match.column)
        and np.fmax.reduce(cells := values[match.column.name]) > np.fmin.reduce(cells)
    }
    signed = {match.column.name for match in measured if not match.column.positive}
    found, doubtful = {}, {}
    for k, label in sorted(labels.items()):
        given = {column: cells for column, cells in values.items() if not np.isnan(cells[k])}
        # A year, a standard error, or a value that all rows share, is near the mean of its neighbours in any row.
        telling = (given.keys() & varying & signed) or (given.keys() & varying) or set(given)
        agrees = {column for column, cells in given.items() if _sums_up(cells, k, is_data, label, len(given))}
        is_mean = re.fullmatch(_MEANS, label.word)
        agreeing = [given[column][k] for column in agrees if agrees & telling or not is_mean]
        is_borne_out = len(agreeing) >= (1 if label.kind == "sure" else min(len(given), 2)) > 0
        if label.kind == "foreign":
            # Round figures add up by chance.
            if is_borne_out and any(2 * figure % 1 for figure in agreeing):
                doubtful[k] = "has the sum of the rows beside it"
        elif is_borne_out or _is_nameless(sheet, k) or (label.kind == "sure" and k - 1 in found):
            found[k] = {column: float(cells[k] * scale[column]) for column, cells in given.items()}
            is_data[k] = False
        elif label.kind == "sure":
            doubtful[k] = (
                "looks like a total or a footer, though its figures are not those of the rows beside it"
            )
    for k, finding in doubtful.items():
        advice = 'Remove it, or if that is a name, write it as ="NAME"'
        sheet.broken_rows[int(sheet.rows[k])] = f"is labelled {labels[k].word!r}, and {finding}. {advice}"
    by_row = {int(sheet.rows[k]): figures for k, figures in found.items()}
    sheet.drop(np.array(list(doubtful), np.int64))
    sheet.leave_out(name, np.flatnonzero(np.isin(sheet.rows, list(by_row))), "totals or means", quoted=True)
    return by_row


def _labels(sheet: Sheet) -> dict[int, _Label]:
    matched = {match.position: match.column for match in sheet.matches}
    labels: dict[int, _Label] = {}
    for position, cells in enumerate(sheet.columns):
        column = matched.get(position)
        if cells.dtype != object or (column and (column.is_free_text or column.kind not in ("text", "date"))):
            continue
        shapes = sheet.shapes(position)
        found = {shape: label for shape in shapes.distinct if (label := _label(shape.lower(), column))}
        for kind in ("foreign", "possible", "sure"):
            positions = shapes.positions([shape for shape, label in found.items() if label.kind == kind])
            # What most rows have is no exception.
            most = len(cells) // 3 if kind == "foreign" else min(max(len(cells) * 0.6, 4), len(cells) - 1)
            for k in positions if len(positions) <= min(most, _MOST_TRIED) else ():
                if k not in labels or kind == "sure" or labels[k].kind == "foreign":
                    labels[k] = found[shapes.of_cells[k]]
    return labels


def _label(shape: str, column: Column | None) -> _Label | None:
    """A column that is not read may hold anything, so only a word for a sum or a mean counts there."""
    if len(shape) > 60 or shape.startswith('="') or (column and shape.strip(".") in (column.choices or ())):
        return None
    word = _SUM_OR_MEAN.search(shape)
    if (
        column
        and _SURELY_A_LABEL.fullmatch(shape)
        and (word or not re.search(f"({_SUMS}|{_MEANS})[-_./]?9", shape))
    ):
        return _Label(word[1] if word else shape, "sure")
    if word or (column and shape.strip(".") in _STATISTICS):
        return _Label(word[1] if word else shape.strip("."), "possible")
    return _Label(shape, "foreign") if column and column.is_identifier and _WORD.fullmatch(shape) else None


def _is_nameless(sheet: Sheet, k: int) -> bool:
    """Whether a row lacks an identifier that every row of data must have."""
    needed = [match for match in sheet.matches if match.column.is_identifier and match.column.required]
    return any(not str(sheet.columns[match.position][k]).strip() for match in needed)


def _sums_up(values: Floats, k: int, is_data: Booleans, label: _Label, figures: int) -> bool:
    """Whether a figure is the sum or the mean of the rows just above or below it, or a statistic of those above."""
    is_sure = label.kind == "sure"
    written = len(f"{values[k]:.6f}".rstrip("0").partition(".")[2])
    may_be_rounded = is_sure or (figures > 1 and label.kind == "possible" and label.word not in _STATISTICS)
    tolerance = 0.51 * 10.0 ** -max(written, 1 if may_be_rounded else 4)
    usable = np.where(is_data, values, np.nan)
    above, below = (side[~np.isnan(side)] for side in (usable[:k][::-1], usable[k + 1 :]))
    if label.word in _STATISTICS:
        return (
            figures == 1 and len(above) > 1 and abs(_STATISTICS[label.word](above) - values[k]) <= tolerance
        )
    candidates = [np.array([len(above)] * is_sure, dtype=float)]
    for side in (above, below):
        # The sum of one row is that row, which only a sure label tells from a repeated measurement.
        first, counts = 0 if is_sure else 1, np.arange(1, len(side) + 1)
        if re.fullmatch(_MEANS, label.word):
            candidates += [
                (np.cumsum(signed) / counts)[first:] for signed in (side, np.copysign(side, values[k]))
            ]
        else:
            candidates.append(np.cumsum(side)[first:])
    return bool((np.abs(np.concatenate(candidates) - values[k]) <= tolerance).any())
