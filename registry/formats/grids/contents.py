"""What a grid file holds: the grid, and what the file says about its meaning."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from registry.surfaces.grid import Grid

Kind: TypeAlias = Literal["geoid", "height-reference", "geoid-correction", "offset", "uplift", "velocity"]

SURFACES: tuple[Kind, ...] = ("geoid", "height-reference")
"""Kinds that lie between the ellipsoid and a height system: H = h - value."""
TAKING_GNSS: tuple[Kind, ...] = (*SURFACES, "geoid-correction")
"""Kinds that are applied to ellipsoidal heights, and so have a frame."""
RATES: tuple[Kind, ...] = ("uplift", "velocity")


@dataclass(frozen=True)
class GridFile:
    """A grid with what is known of it. None stands for what the file does not state."""

    grid: Grid
    format: str = ""
    name: str = ""
    sha256: str = ""
    kind: Kind | None = None
    unit: str | None = None
    height_unit: str | None = None
    """The unit that the format prescribes for heights. It says nothing about rates."""
    inferred_unit: str | None = None
    """The unit that the size of the values shows, where neither the file nor the user gave one."""
    band_order: str | None = None
    """The letters n, e and u in the order of the bands."""
    is_up_band: bool = False
    """Whether an uplift was taken from three bands of velocity, and so is counted from the ellipsoid."""
    tide_system: str | None = None
    gnss_frame: str | None = None
    geographic_epsg: int | None = None
    source_epsg: int | None = None
    """The height system that an offset starts from."""
    target_epsg: int | None = None
    """The height system that a surface or an offset leads to."""
