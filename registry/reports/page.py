"""What a report consists of. Each kind of run fills in a ``Page``, and ``html`` draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from registry.arrays import Floats, Integers
from registry.surfaces.grid import Grid

Marker = Literal["dot", "triangle", "ring"]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows, the most important first. A column ``geom`` holds shapely geometries, and is not shown."""

    title: str
    rows: pd.DataFrame
    note: str = ""
    source: str = ""
    """The view that it was read from."""
    comments: Mapping[str, str] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)
    """For columns whose names would mislead."""

    def __len__(self) -> int:
        return len(self.rows)


@dataclass(frozen=True)
class Style:
    label: str
    colour: str
    weight: float = 1.0
    """Scales a dot or a line."""
    marker: Marker = "dot"
    """With ``ring``, a line or an area gets a ring round it too, so that a small one is seen."""


@dataclass(frozen=True, eq=False)
class Legend:
    """Each row's style, or -1 for a row that is not drawn. Later styles are drawn on top."""

    styles: Sequence[Style]
    index: Integers
    title: str = ""
    breaks: Sequence[str] = ()
    """The numbers between the styles of a colour scale."""


@dataclass(frozen=True)
class Layer:
    table: Table
    legend: Legend


@dataclass(frozen=True)
class Raster:
    grid: Grid
    """In the unit that is shown."""
    title: str
    digits: int
    is_signed: bool = False


@dataclass(frozen=True)
class Map:
    title: str
    layers: Sequence[Layer]
    caption: str = ""
    raster: Raster | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    x: Floats
    y: Floats
    is_limit: bool = False


@dataclass(frozen=True, eq=False)
class Plot:
    """Bars between edges, or two columns of a layer's table as points, with curves over them."""

    title: str
    caption: str
    x_label: str
    y_label: str
    bars: tuple[Floats, Integers] | None = None
    points: tuple[Layer, str, str] | None = None
    curves: Sequence[Curve] = ()


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Finding:
    text: str
    row: tuple[Table, int] | None = None
    """What to show on the map."""


@dataclass(frozen=True)
class Verdict:
    level: Literal["passed", "attention", "untested"]
    headline: str
    text: str = ""


@dataclass
class Page:
    title: str
    subtitle: str
    verdict: Verdict
    figures: list[Figure] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    maps: list[Map] = field(default_factory=list)
    is_sketch: bool = False
    """Whether the geometries are a layout of the network, in place of positions."""
    plots: list[Plot] = field(default_factory=list)
    pictures: dict[str, bytes] = field(default_factory=dict)
    """PNG files, by what they show."""
    tables: list[Table] = field(default_factory=list)
    provenance: dict[str, dict[str, str]] = field(default_factory=dict)
    is_certificate: bool = False
    """Whether it is kept to what fits on one sheet, with room for the approver's name."""
