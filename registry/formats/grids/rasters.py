"""Grids that GDAL reads."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from registry.errors import RegistryError
from registry.surfaces.grid import Grid, check_size


@contextmanager
def opened(data: bytes, driver: str, extension: str, format_name: str, **options: str) -> Iterator[Any]:
    """From memory and with one driver, GDAL opens no other file or address that this one may name."""
    from rasterio.errors import NotGeoreferencedWarning, RasterioError
    from rasterio.io import MemoryFile

    try:
        with warnings.catch_warnings(), MemoryFile(data, ext=extension) as memory:
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with memory.open(driver=driver, **options) as raster:
                check_size(raster.height, raster.width, raster.count)
                yield raster
    except (RasterioError, ValueError):
        raise RegistryError(f"It is a damaged or incomplete {format_name} file.") from None


def grid_of(raster: Any, bands: Sequence[int] = (0,)) -> Grid:
    transform = raster.transform
    if transform.is_identity or transform.b or transform.d:
        raise RegistryError("It has no georeferencing along parallels and meridians.")
    values = raster.read([band + 1 for band in bands], masked=True).astype(np.float64).filled(np.nan)
    for layer, band in zip(values, bands, strict=True):
        layer *= raster.scales[band]
        layer += raster.offsets[band]
    # GDAL gives the corner of the first cell, for PixelIsPoint as for PixelIsArea.
    latitude, west = transform.f + transform.e / 2, transform.c + transform.a / 2
    if transform.e < 0:
        latitude, values = latitude + (raster.height - 1) * transform.e, values[:, ::-1]
    return Grid(round(latitude, 12), round(west, 12), abs(transform.e), transform.a, values)
