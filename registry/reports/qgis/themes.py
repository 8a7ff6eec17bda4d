"""How the rows of a view are drawn in QGIS: by its columns, in the colours of the reports."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from registry.reports import legends
from registry.reports.page import Style

_STATUSES = {
    **legends.STATUSES,
    "predicted": Style("Predicted", legends.AMBER),
    "excluded": Style("Excluded", legends.GREY),
}
# A column in metres, with its title and whether it has a sign.
_SCALES = {
    "residual_m": ("Residual", True),
    "misfit_m": ("Misfit", True),
    "height_sd_m": ("Standard error", False),
    "sd_m": ("Standard error", False),
}
COLUMNS = ("status", "quality_class", "is_fixed", "limit_fraction", "redundancy", *_SCALES)
"""All that ``themes`` looks at."""


@dataclass(frozen=True)
class Theme:
    title: str
    rules: Sequence[tuple[str, Style]]
    """Each an expression of QGIS. No row meets two of them, and later ones are drawn on top."""
    rest: Style
    """For a row that meets none, so that every row is drawn."""


PLAIN = Theme("", [], Style("", legends.GREY))


def _graded(title: str, expression: str, breaks: Sequence[float], styles: Sequence[Style]) -> Theme:
    """Each class holds the values up to and with its break."""
    over = ["", *(f"{expression} > {edge:.9g}" for edge in breaks)]
    up_to = [*(f"{expression} <= {edge:.9g}" for edge in breaks), ""]
    conditions = [" AND ".join(filter(None, pair)) for pair in zip(over, up_to, strict=True)]
    rules = [(rule or f"{expression} IS NOT NULL", own) for rule, own in zip(conditions, styles, strict=True)]
    return Theme(title, rules, Style("Unknown", legends.GREY, 0.6))


def _scale(column: str, values: pd.Series) -> Theme:
    title, is_signed = _SCALES[column]
    breaks, colours = legends.colour_steps(1000 * values, is_signed=is_signed)
    labels = [*(f"to {edge:.6g} mm" for edge in breaks), f"over {breaks[-1]:.6g} mm" if len(breaks) else ""]
    styles = [Style(label, colour) for label, colour in zip(labels, colours, strict=True)]
    return _graded(title, f'1000 * "{column}"', list(breaks), styles)


def _by_value(column: str, styles: Mapping[str, Style]) -> list[tuple[str, Style]]:
    return [(f"\"{column}\" = '{value}'", style) for value, style in styles.items()]


def _first_met(overriding: Sequence[tuple[str, Style]], theme: Theme) -> Theme:
    """The theme, for the rows that meet none of the overriding rules. Of those, the first that is met holds."""
    rules, earlier = [], ""
    for condition, style in overriding:
        rules.append((earlier + condition, style))
        earlier += f"NOT coalesce({condition}, false) AND "
    return replace(theme, rules=[*((earlier + rule, style) for rule, style in theme.rules), *rules[::-1]])


_CLASSES = Theme("Class", _by_value("quality_class", legends.CLASSES), Style("No class", legends.GREY))
_HELD = ('"is_fixed"', legends.FIXED)
PUBLISHED = _first_met(
    [
        ('"is_in_doubt"', Style("In doubt", legends.STATUSES["rejected"].colour, 1.4, "ring")),
        ("\"status\" <> 'good'", Style("Damaged or not found", legends.RED, 1.4, "ring")),
        _HELD,
    ],
    _CLASSES,
)


def themes(rows: pd.DataFrame) -> Iterator[Theme]:
    """Those that a run's rows have values for, the most telling first."""
    known = rows.dropna(axis="columns", how="all")
    if "status" in known and known["status"].isin(_STATUSES).any():
        offered = {
            status: style
            for status, style in _STATUSES.items()
            if status in legends.STATUSES or (known["status"] == status).any()
        }
        yield Theme("Status", _by_value("status", offered), Style("Other", legends.GREY))
    if "quality_class" in known:
        yield _first_met([_HELD] if "is_fixed" in known else [], _CLASSES)
    if "limit_fraction" in known:
        yield _graded("Share of the limit", '"limit_fraction"', *legends.SHARES_OF_LIMIT)
    yield from (_scale(column, known[column]) for column in _SCALES if column in known)
    if "redundancy" in known:
        yield _graded("Redundancy", '"redundancy"', *legends.REDUNDANCIES)
