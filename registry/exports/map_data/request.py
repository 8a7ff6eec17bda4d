"""What the user asks of a conversion of map data, and what comes of it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from registry.surfaces.grid import Lookup

FORMATS = {
    ".gpkg": "GeoPackage",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".shp": "shapefile",
    ".tif": "GeoTIFF",
    ".tiff": "GeoTIFF",
}


@dataclass(frozen=True)
class Request:
    """The options of ``registry convert``."""

    inverse: bool = False
    crs: str | None = None
    target_crs: str | None = None
    unit: str | None = None
    gnss_frame: str | None = None
    gnss_epoch: float | None = None
    lookup: Lookup = "bilinear"
    allow_outside: bool = False
    attributes: tuple[str, ...] = ()
    z: bool | None = None
    layers: tuple[str, ...] = ()
    nodata: tuple[str, ...] = ()


@dataclass
class Outcome:
    converted: int = 0
    outside: int = 0
    """Heights that were left empty."""
    least_change_m: float | None = None
    greatest_change_m: float | None = None
    crs: list[str] = field(default_factory=list)
    """The new labels."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def remark(self, notes: list[str] | None = None, warnings: list[str] | None = None) -> None:
        """Each is said once, however many blocks give it."""
        self.notes = list(dict.fromkeys([*self.notes, *(notes or ())]))
        self.warnings = list(dict.fromkeys([*self.warnings, *(warnings or ())]))


Progress = Callable[[str, float], None]
"""Takes what is being converted, and the share of it that is done."""
