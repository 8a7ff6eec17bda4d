"""What a grid file holds: the grid, and what the file says about its meaning."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from registry.surfaces.grid import Grid

Kind: TypeAlias = Literal["geoid", "height-reference", "geoid-correction", "offset", "uplift", "velocity"]
AxisOrder: TypeAlias = Literal["lat-lon", "lon-lat"]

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
    sd: Grid | None = None
    sd_unit: str | None = None
    """Where the file gives its standard errors another unit than its values."""
    epoch: float | None = None
    gnss_epoch: float | None = None
    gnss_tide_system: str | None = None
    rate_type: str | None = None
    height_system: str | None = None
    from_height_system: str | None = None
    implied_frame: str | None = None
    """The frame of its CRS, which is that of its heights unless ``gnss_frame`` names another."""
    is_3d: bool = False
    """Whether that CRS speaks of heights itself, so that the user cannot name another frame."""
    unknown_datum: str | None = None
    """The name of a CRS that has no EPSG code and an ellipsoid of its own."""
    nodata_from: float | None = None
    """In this format a value of such a size is nodata, unless the unit makes it small."""
    side_sha256: str | None = None
    """The checksum of a file beside it that gave some of this."""
    warnings: tuple[str, ...] = ()
