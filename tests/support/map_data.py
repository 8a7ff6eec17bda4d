"""A rough synthetic grid with a hole, and PROJ's own reading of it."""

import struct

import numpy as np
from pyproj import CRS, Transformer

SOUTH, WEST, DLAT, DLON, NODES = 59.9, 9.9, 0.01, 0.02, 21
HOLE = (60.05, 10.2)


def write_gtx(path, mean_m):
    """Its slope changes by up to 0.1 mm/m from cell to cell, which is more than a geoid's does."""
    values = mean_m + np.random.default_rng(18).normal(0, 0.03, (NODES, NODES))
    values[round((HOLE[0] - SOUTH) / DLAT), round((HOLE[1] - WEST) / DLON)] = -88.8888
    path.write_bytes(
        struct.pack(">4d2i", SOUTH, WEST, DLAT, DLON, NODES, NODES) + values.astype(">f4").tobytes()
    )
    return path


def by_proj(gtx, x, y, crs=25832):
    """The grid's value at map coordinates."""
    system = CRS.from_user_input(crs)
    longitude, latitude = Transformer.from_crs(system, system.geodetic_crs, always_xy=True).transform(x, y)
    shift = Transformer.from_pipeline(f"+proj=vgridshift +grids={gtx} +multiplier=1")
    return np.asarray(shift.transform(longitude, latitude, np.zeros_like(x, dtype=float))[2])
