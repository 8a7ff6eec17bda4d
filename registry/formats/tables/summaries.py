"""Rows that sum up others: totals, means and counts. Their label says so, and their figures bear it out."""

import re
from collections.abc import Callable

import numpy as np

from registry.arrays import Floats
from registry.formats.tables.cells import Sheet
from registry.formats.tables.numbers import loose_number

_SUMS = "sum|sums|summa|summe|somme|suma|sumy|total|totals|totalt|totale|subtotal|delsum|zwischensumme|gesamt|yhteensä"
_MEANS = "mean|average|avg|middel|middelverdi|gjennomsnitt|snitt|medel|medelvärde|mittel|mittelwert|moyenne|keskiarvo"
_CLEAR = rf"{_SUMS}|{_MEANS}|σ|∑|i alt|count|antall|antal|anzahl|misclosure"
_FOOTER = "page|side|seite|printed|date|dato|rows|points|records|checked"
_LABEL = re.compile(
    rf"(?<![^\W\d_])({_CLEAR}|{_FOOTER}|tot|min|max|minimum|maximum|median|range|std|stdev|n|check)(?![^\W\d_])"
)
_SURELY_A_LABEL = re.compile(rf"\W*({_CLEAR})\b.*|.*\b({_CLEAR})\W*|({_FOOTER})\W*|.*[^\W\d] ?[:=]")
_LONGEST_LABEL = 60
_MOST_TRIED = 2000
_STATISTICS: tuple[Callable[[Floats], float], ...] = (
    np.min,
    np.max,
    np.median,
    np.ptp,
    len,
    np.std,
    lambda values: np.std(values) * np.sqrt(len(values) / (len(values) - 1)),
)


def leave_out_summaries(sheet: Sheet, name: str) -> dict[int, dict[str, float]]:
    """Leave them out, and give their figures by row and column. A label that no figure bears out is refused."""
    labels = _labels(sheet)
    figures = {m.column.name: m.position for m in sheet.matches if m.column.kind not in ("text", "date")}
    if not labels or not figures or len(sheet.rows) < 2:
        return {}
    values = {
        column: cells if cells.dtype != object else np.array([loose_number(cell) for cell in cells.tolist()])
        for column, cells in ((column, sheet.columns[position]) for column, position in figures.items())
    }
    found: dict[int, dict[str, float]] = {}
    is_data, unproved = np.ones(len(sheet.rows), dtype=bool), []
    is_data[[k for k, (_, is_clear) in labels.items() if is_clear]] = False
    for k, (label, is_clear) in sorted(labels.items()):
        others = is_data & (np.arange(len(is_data)) != k)
        given = {column: cells for column, cells in values.items() if not np.isnan(cells[k])}
        places = 1 if is_clear or len(given) > 1 else 3
        agreeing = sum(_sums_up(cells, k, others, label, is_clear, places) for cells in given.values())
        is_nameless = _is_nameless(sheet, k)
        if is_nameless or agreeing >= (1 if is_clear else min(len(given), 2)) > 0:
            found[k], is_data[k] = {column: float(cells[k]) for column, cells in given.items()}, False
        elif is_clear:
            unproved.append(k)
    for k in unproved:
        if k - 1 in found:
            found[k] = {}
        else:
            sheet.broken_rows[int(sheet.rows[k])] = (
                f"is labelled {labels[k][0]!r}, like a total or a footer, but its figures are not those of the rows "
                'about it. Remove it, or if that is a name, write it as ="NAME"'
            )
    scale = {match.column.name: 10.0**match.places for match in sheet.matches}
    by_row = {
        int(sheet.rows[k]): {c: value * scale[c] for c, value in row.items()} for k, row in found.items()
    }
    sheet.drop(np.array([k for k in unproved if k not in found], np.int64))
    sheet.leave_out(name, np.flatnonzero(np.isin(sheet.rows, list(by_row))), "totals or means", quoted=True)
    return by_row


def _labels(sheet: Sheet) -> dict[int, tuple[str, bool]]:
    """For each row with a label: its word, and whether it can hardly be anything else."""
    matched = {match.position: match.column for match in sheet.matches}
    labels = {}
    for position, cells in enumerate(sheet.columns):
        column = matched.get(position)
        if cells.dtype != object or (column and (column.is_free_text or column.kind not in ("text", "date"))):
            continue
        shapes = sheet.shapes(position)
        words = {
            shape: word
            for shape in shapes.distinct
            if len(shape) <= _LONGEST_LABEL
            and not shape.startswith('="')
            and (word := _word(shape, is_remark=not column))
        }
        positions = shapes.positions(words)
        # What half the rows have is no exception.
        if len(positions) > min(max(len(cells) * 0.6, 4), _MOST_TRIED) or len(positions) == len(cells):
            continue
        for k in positions:
            shape = shapes.of_cells[k]
            is_clear = bool(column and _SURELY_A_LABEL.fullmatch(shape.lower()))
            if k not in labels or is_clear:
                labels[k] = words[shape], is_clear
    return labels


def _word(shape: str, *, is_remark: bool) -> str:
    """A short word such as N or Max is a label only where it stands alone. N12 and SUM3 are names."""
    text = shape.lower()
    word = found[1] if (found := _LABEL.search(text)) else ""
    if is_remark:
        return word if re.fullmatch(f"{_SUMS}|{_MEANS}|σ|∑", word) else ""
    if re.fullmatch(r"[^\W\d_]+[-_./]?9+", shape):
        return ""
    if re.fullmatch(_CLEAR, word) or text.strip(" .:=") == word:
        return word
    return text if re.fullmatch(r".*[^\W\d] ?[:=]", text) else ""


def _is_nameless(sheet: Sheet, k: int) -> bool:
    """Whether a row lacks an identifier that every row of data must have."""
    needed = [m for m in sheet.matches if m.column.is_identifier and m.column.required]
    return any(not str(sheet.columns[match.position][k]).strip() for match in needed)


def _sums_up(values: Floats, k: int, is_data: np.ndarray, label: str, is_clear: bool, places: int) -> bool:
    """Whether a figure is the sum or the mean of the rows just above or below it, or a statistic of them all."""
    written = f"{values[k]:.6f}".rstrip("0").partition(".")[2]
    tolerance = 0.51 * 10.0 ** -max(len(written), places)
    usable = np.where(is_data, values, np.nan)
    for side in (usable[:k][::-1], usable[k + 1 :]):
        side = side[~np.isnan(side)]
        sums, counts = np.cumsum(side), np.arange(1, len(side) + 1)
        means = [sums / counts, np.cumsum(np.abs(side)) / counts * np.sign(values[k])]
        candidates = (
            [sums] if re.fullmatch(_SUMS, label) else means if re.fullmatch(_MEANS, label) else [sums, *means]
        )
        # The sum of one row is that row, which only a clear label tells from a repeated measurement.
        candidates = [figures[0 if is_clear else 1 :] for figures in candidates]
        if len(side) > 1 and not re.fullmatch(f"{_SUMS}|{_MEANS}", label):
            candidates.append(np.array([statistic(side) for statistic in _STATISTICS]))
        if (np.abs(np.concatenate(candidates) - values[k]) <= tolerance).any():
            return True
    return False
