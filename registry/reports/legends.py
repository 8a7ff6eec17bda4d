"""Which colour each row gets. The scales can be read with the common kinds of colour blindness."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from registry.arrays import Floats
from registry.reports.page import Layer, Legend, Style, Table
from registry.reports.wording import number

BLUE, RED, AMBER, INK, GREY = "#2b6cb0", "#d1242f", "#e69f00", "#1b2430", "#98a2ae"
STATUSES = {
    "used": Style("Used", BLUE),
    "flagged": Style("Flagged", RED, 1.7, "ring"),
    "rejected": Style("Rejected", "#7b2d9e", 1.7, "ring"),
}
CLASSES = {
    "A": Style("A", "#1a7f64"),
    "B": Style("B", "#56b4e9"),
    "C": Style("C", AMBER),
    "F": Style("F", RED, 1.2),
}
FIXED = Style("Fixed", INK, 1.2, "triangle")
# The breaks between classes, and the classes.
REDUNDANCIES = (
    [0, 0.1, 0.3],
    [Style("none", RED, 1.3), Style("to 0.1", AMBER), Style("to 0.3", "#a9c6e4"), Style("over 0.3", BLUE)],
)
SHARES_OF_LIMIT = (
    [0.5, 0.75, 1],
    [
        Style("to 0.5", "#cfe0f1"),
        Style("to 0.75", "#7fa9d6"),
        Style("to 1", "#f2c464"),
        Style("over the limit", RED, 1.3, "ring"),
    ],
)
_ROUND_STEPS = [1, 2, 2.5, 5, 10]


def round_steps(low: float, high: float, most: int) -> Floats:
    """Round numbers from at most ``low`` to at least ``high``."""
    return np.asarray(MaxNLocator(most, steps=_ROUND_STEPS).tick_values(low, high), dtype=float)


def colour_steps(values: ArrayLike, *, is_signed: bool = False, most: int = 8) -> tuple[Floats, list[str]]:
    """Even steps over all but the most extreme values, which fall in the open classes at the ends."""
    numbers = np.asarray(values, dtype=float)
    finite = numbers[np.isfinite(numbers)]
    low, high = np.percentile(finite, [0.5, 99.5]) if len(finite) else (0.0, 0.0)
    if is_signed:
        # A class in the middle, so that a value near zero is neither red nor blue.
        step = round_steps(0, max(abs(low), abs(high), 0.01), 4)[1]
        breaks, palette, ends = step * np.arange(-3.5, 4), "RdBu_r", (0.03, 0.97)
    else:
        breaks = round_steps(low, max(high, low + 0.01), most)[1:-1]
        palette, ends = "viridis_r", (0.04, 0.96)
    return breaks, [to_hex(colour) for colour in colormaps[palette](np.linspace(*ends, len(breaks) + 1))]


def colour_scale(values: ArrayLike, title: str, *, is_signed: bool = False, most: int = 8) -> Legend:
    numbers = np.asarray(values, dtype=float)
    breaks, colours = colour_steps(numbers, is_signed=is_signed, most=most)
    index = np.where(np.isnan(numbers), -1, np.searchsorted(breaks, numbers, side="right"))
    labels = [number(round(edge, 9), "+.8g" if is_signed else ".8g") for edge in breaks]
    return Legend([Style("", colour) for colour in colours], index, title, labels)


def scaled(table: Table, values: ArrayLike, title: str, *, is_signed: bool = False) -> Layer:
    return Layer(table, colour_scale(values, title, is_signed=is_signed))


def graded(
    table: Table, values: ArrayLike, breaks: Sequence[float], styles: Sequence[Style], title: str
) -> Layer:
    """Each class holds the values up to and with its break."""
    numbers = np.asarray(values, dtype=float)
    return Layer(
        table, Legend(styles, np.where(np.isnan(numbers), -1, np.searchsorted(breaks, numbers)), title)
    )


def by_category(table: Table, column: str, styles: Mapping[str, Style], title: str = "") -> Layer:
    index = pd.Index(list(styles)).get_indexer(table.rows[column])
    return Layer(table, Legend(list(styles.values()), index, title))


def uniform(table: Table, style: Style, where: ArrayLike = True) -> Layer:
    return Layer(table, Legend([style], np.where(np.broadcast_to(where, len(table)), 0, -1)))


def backdrop(table: Table) -> Layer:
    return uniform(table, Style("", GREY, 0.6))


def suspects(table: Table, what: str = "") -> Layer:
    """The flagged and the rejected rows alone."""
    styles = {
        status: replace(STATUSES[status], label=f"{STATUSES[status].label} {what}".strip())
        for status in ("flagged", "rejected")
    }
    return by_category(table, "status", styles)
