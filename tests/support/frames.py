"""The transformation from IGS05N to EUREF89 as the NN2000 report prints it, carried out by PROJ."""

import struct

import numpy as np
import rasterio
from pyproj import Transformer

from registry.geodesy.geocentric import to_geocentric, to_geodetic
from registry.geodesy.helmert import Helmert

PRINTED = Helmert((-0.0950, 0.0139, -0.0748), 14.24e-9, (-5.061461e-9, -6.8772088e-8, 7.5243374e-8))
YEARS = 1995.0 - 2009.58

_rx, _ry, _rz = np.degrees(PRINTED.rotation_rad) * 3600
HELMERT_STEP = (
    "+step +proj=helmert +convention=coordinate_frame +x=-0.0950 +y=0.0139 +z=-0.0748 +s=0.01424 "
    f"+rx={_rx:.12f} +ry={_ry:.12f} +rz={_rz:.12f}"
)


def proj_chain(latitude, longitude, height_m, velocity_mm_yr):
    """Latitude, longitude and height in EUREF89, given each point's velocity north, east and up."""
    results = []
    for lat, lon, height, velocity in zip(latitude, longitude, height_m, velocity_mm_yr, strict=True):
        north, east, up = np.asarray(velocity) * YEARS / 1000
        pipeline = (
            f"+proj=pipeline +step +inv +proj=topocentric +ellps=GRS80 +lat_0={lat} +lon_0={lon} "
            f"+h_0={height} {HELMERT_STEP} +step +inv +proj=cart +ellps=GRS80"
        )
        results.append(Transformer.from_pipeline(pipeline).transform(east, north, up))
    lon, lat, height = np.array(results).T
    return lat, lon, height


def proj_with_kms_velocities(kms_file, folder):
    """A PROJ pipeline for the whole chain in degrees, with the velocities copied to a Geodetic TIFF."""
    data = kms_file.read_bytes()
    _, south, north, west, east, dlat, dlon = struct.unpack_from("<i6d", data)
    rows, columns = round((north - south) / dlat) + 1, round((east - west) / dlon) + 1
    dlat, dlon = (north - south) / (rows - 1), (east - west) / (columns - 1)
    north_east_up = np.frombuffer(data, "<f4", offset=64).reshape(rows, -1, 3)[:, :columns]
    place = rasterio.Affine(dlon, 0, west - dlon / 2, 0, -dlat, north + dlat / 2)
    path = folder / "velocity.tif"
    with rasterio.open(path, "w", "GTiff", columns, rows, 3, "EPSG:4258", place, "float32") as file:
        file.write(north_east_up.transpose(2, 0, 1)[[1, 0, 2]])
        file.descriptions = ("east_velocity", "north_velocity", "up_velocity")
        file.units = ("millimetres per year",) * 3
    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=GRS80 "
        f"+step +proj=deformation +ellps=GRS80 +dt={YEARS} +grids={path} "
        f"{HELMERT_STEP} +step +inv +proj=cart +ellps=GRS80"
    )


# Translations in mm, scale in ppb and rotations in mas at 2010.0; their rates; and the sign of the rotations.
ITRF2014_TO_ETRF2000 = (
    (54.7, 52.2, -74.1, 2.12, 1.701, 10.290, -16.632),
    (0.1, 0.1, -1.9, 0.11, 0.081, 0.490, -0.792),
    1,
)
"""EUREF's, as EPSG:8405 has them."""
ITRF2014_TO_NAD83 = (
    (1005.30, -1909.21, -541.57, 0.36891, 26.78138, -0.42027, 10.93206),
    (0.79, -0.60, -1.44, -0.07201, 0.06667, -0.75744, -0.05133),
    -1,
)
"""The US National Geodetic Survey's, to NAD83(2011), as EPSG:8970 has them."""


def published_xyz_m(parameters, xyz_m, epoch):
    """X + T + D X + R × X, with each parameter brought to the epoch."""
    at_2010, rates, sign = parameters
    now = np.array(at_2010) + np.array(rates) * (epoch - 2010)
    turn = np.cross(sign * np.radians(now[4:] / 3.6e6), xyz_m)
    return xyz_m + now[:3] / 1000 + now[3] * 1e-9 * xyz_m + turn


def published_height_m(parameters, latitude, longitude, height_m, epoch):
    xyz_m = to_geocentric(latitude, longitude, height_m)
    return float(to_geodetic(published_xyz_m(parameters, xyz_m, epoch))[2])
