"""Geodetic TIFF grids, as PROJ defines them, and plain GeoTIFFs in latitude and longitude."""

import re
from typing import Any

import numpy as np

from registry.errors import RegistryError
from registry.formats.grids.contents import SURFACES, GridFile, Kind
from registry.formats.grids.rasters import grid_of, opened
from registry.formats.grids.stated_crs import stated_by
from registry.formats.grids.tags import meaning_in, tags_of
from registry.geodesy.frame_names import is_etrs89

_NODATA = -32768.0
_SURFACE, _OFFSET = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"
_KINDS: dict[str, Kind] = {_SURFACE: "height-reference", _OFFSET: "offset", "VELOCITY": "velocity"}
_VELOCITIES = {"east_velocity": "e", "north_velocity": "n", "up_velocity": "u"}
_ETRS89_3D, _ETRS89_2D = 4937, 4258
_VALUES = (*_VELOCITIES, "geoid_undulation", "vertical_offset", "geoid_correction")
_ERRORS = re.compile(r"accuracy|uncertainty|standard.?(error|deviation)|(^|[_ ])(sd|std|stdev|stddev|sigma)$")


def recognises(data: bytes) -> bool:
    return data[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(data: bytes) -> GridFile:
    if not recognises(data):
        raise RegistryError("It does not start as a TIFF file does.")
    with opened(data, "GTiff", ".tif", "TIFF") as tiff:
        return _contents(tiff)


def _contents(tiff: Any) -> GridFile:
    tags = tiff.tags()
    if tiff.subdatasets:
        raise RegistryError("It holds several grids. Extract the one you want with gdal_translate.")
    stated = _stated_crs(tiff.crs) if tiff.crs else {}
    if stated.get("geographic_epsg") == _ETRS89_3D and "gnss_frame" not in tags:
        stated["gnss_frame"] = "ETRS89"
    if "TYPE" in tags and tags["TYPE"] not in _KINDS:
        raise RegistryError(f"It is a grid of the type {tags['TYPE']}, which holds no heights or velocities.")
    names = [(name or "").lower() for name in tiff.descriptions]
    bands, error_bands = _bands(names)
    kind = "geoid-correction" if names[bands[0]] == "geoid_correction" else _KINDS.get(tags.get("TYPE", ""))
    order = "".join(_VELOCITIES.get(names[band], "") for band in bands)
    return GridFile(
        grid_of(tiff, bands),
        "Geodetic TIFF",
        kind=kind,
        unit=_unit(tiff, bands),
        height_unit="m" if kind else None,
        band_order=order or ("enu" if kind == "velocity" and len(bands) == 3 else None),
        sd=grid_of(tiff, error_bands) if error_bands else None,
        sd_unit=_unit(tiff, error_bands),
        **stated | meaning_in(tags),
    )


def _stated_crs(crs: Any) -> dict[str, Any]:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    # As text, since GDAL's list of codes may be newer than pyproj's.
    try:
        return stated_by(CRS.from_wkt(crs.to_wkt(version="WKT2_2019")), crs.to_epsg())
    except CRSError:
        raise RegistryError("Its CRS cannot be read.") from None


def _bands(names: list[str]) -> tuple[list[int], list[int]]:
    """Those of the values, and those of their standard errors in the same order, if each has one."""
    errors = [band for band, name in enumerate(names) if _ERRORS.search(name)]
    others = [band for band in range(len(names)) if band not in errors]
    if not others:
        raise RegistryError("It holds the standard errors of a grid, and not its values.")
    bands = [band for band in others if names[band] in _VALUES] or others
    if len(bands) == len(errors) == 1:
        return bands, errors
    own = [
        [error for error in errors if names[band] and names[error].startswith(names[band])] for band in bands
    ]
    return bands, [error for (error,) in own] if all(len(found) == 1 for found in own) else []


def _unit(tiff: Any, bands: list[int]) -> str | None:
    units = {tiff.units[band] or None for band in bands}
    if len(units) > 1:
        raise RegistryError("Its bands are in different units.")
    return units.pop() if units else None


def write(contents: GridFile) -> bytes:
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    grid, kind = contents.grid, contents.kind
    values, unit, grid_type = grid.values, "metre", None
    if kind in SURFACES:
        grid_type, names = _SURFACE, ["geoid_undulation"]
    elif kind == "offset":
        grid_type, names = _OFFSET, ["vertical_offset"]
    elif kind == "velocity":
        grid_type, names, values = "VELOCITY", list(_VELOCITIES), values[[1, 0, 2]]
    else:
        names = [
            {"uplift": "up_velocity", "geoid-correction": "geoid_correction"}.get(
                kind or "", "standard_error"
            )
        ]
    if contents.unit == "mm/yr":
        unit = "millimetres per year"
    if contents.sd:
        errors = contents.sd.values[[1, 0, 2]] if kind == "velocity" else contents.sd.values
        values, names = np.concatenate([values, errors]), [*names, *(f"{name}_accuracy" for name in names)]
    tags = {"AREA_OR_POINT": "Point", "TYPE": grid_type, **tags_of(contents)}
    # A three-dimensional code speaks of the ellipsoidal heights too, and not only of the positions.
    in_3d = kind in SURFACES and is_etrs89(contents.gnss_frame or "ETRS89")
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=grid.rows,
            width=grid.columns,
            count=len(names),
            dtype="float32",
            crs=f"EPSG:{contents.geographic_epsg or (_ETRS89_3D if in_3d else _ETRS89_2D)}",
            transform=Affine(
                grid.dlon, 0, grid.west - grid.dlon / 2, 0, -grid.dlat, grid.north + grid.dlat / 2
            ),
            nodata=_NODATA,
            compress="deflate",
            predictor=3,
            interleave="band",
            tiled=max(grid.rows, grid.columns) > 256,
        ) as tiff:
            tiff.update_tags(**{key: value for key, value in tags.items() if value})
            tiff.descriptions, tiff.units = names, [unit] * len(names)
            tiff.write(np.where(np.isnan(values), _NODATA, values)[:, ::-1].astype(np.float32))
        return bytes(memory.read())
