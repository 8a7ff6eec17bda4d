"""What the CRS of a grid file says of its nodes, and of the ellipsoidal heights that it takes."""

from functools import cache
from typing import TYPE_CHECKING, Any

from registry.errors import RegistryError
from registry.geodesy.frame_names import is_etrs89
from registry.geodesy.position_shifts import WGS84, frame_crs, geographic, has_gnss_ellipsoid

if TYPE_CHECKING:
    from pyproj import CRS


def stated_by(crs: "CRS", code: int | None) -> dict[str, Any]:
    """The fields of ``GridFile``. ``code`` is the system's in EPSG, if it has one."""
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    if not crs.is_geographic or crs.axis_info[0].unit_name.lower() != "degree" or crs.geodetic_crs is None:
        raise RegistryError(
            "It is not in degrees of latitude and longitude: resample it first, for instance with gdalwarp."
        )
    name = crs.geodetic_crs.name
    if code is None and crs.is_compound and (of_positions := frame_crs(name)):
        code = of_positions.to_epsg()  # Two systems that have codes may have none together.
    is_named = code not in (None, WGS84) or is_etrs89(name)
    return {
        "geographic_epsg": code,
        # Programs write EPSG:4326 when they know no CRS, so it says nothing of the heights.
        "implied_frame": name if is_named else None,
        "is_3d": len(crs.geodetic_crs.axis_info) == 3,
        "unknown_datum": None if code or has_gnss_ellipsoid(crs) else name,
    }


def stated_by_code(code: int) -> dict[str, Any]:
    """A code that is not known is kept. It is refused where positions must be brought to it."""
    try:
        crs = crs_of_code(code)
    except RegistryError:
        return {"geographic_epsg": code}
    return stated_by(crs, code)


@cache
def crs_of_code(code: int) -> "CRS":
    """Latitude and longitude on its datum. GDAL, which gave the code, may have a newer list of them than pyproj."""
    try:
        return geographic(code)
    except RegistryError as unknown:
        import rasterio
        from rasterio.errors import CRSError

        try:
            with rasterio.Env():
                return geographic(rasterio.CRS.from_epsg(code).to_wkt(version="WKT2_2019"))
        except CRSError:
            raise unknown from None
