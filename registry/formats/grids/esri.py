"""ESRI ASCII grids: a header of names and numbers, then the rows from north to south."""

import re

from registry.errors import RegistryError
from registry.formats.grids.contents import GridFile
from registry.formats.grids.lattice import check_degrees, unrounded
from registry.formats.grids.rasters import grid_of, opened
from registry.formats.grids.text import decode, parse_numbers

_NAMES = "ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value"
_HEADER = re.compile(rf"(?:\s*(?:{_NAMES})[ \t]+\S+)+", re.IGNORECASE)
_ANGLE = re.compile(r"\b([xy]ll\w+|cellsize|d[xy])([ \t]+)(\S+)", re.IGNORECASE)


def recognises(data: bytes) -> bool:
    return bool(re.match(rb"(?i)(\xef\xbb\xbf)?\s*n(cols|rows)[ \t]", data[:200]))


def read(data: bytes) -> GridFile:
    text = decode(data)
    found = _HEADER.match(text[:2000])
    if found is None:
        raise RegistryError("An ESRI ASCII grid starts with ncols, nrows, xllcorner, yllcorner and cellsize.")
    header, body = found.group().replace(",", "."), text[found.end() :]
    # GDAL would read a word as 0, and pass over values that are too many.
    parse_numbers(" ".join(header.split()[1::2]))
    count = len(parse_numbers(body, first_line=header.count("\n") + 1))
    # The far side follows from the step, so a rounded step would shift it.
    header = _ANGLE.sub(lambda entry: f"{entry[1]}{entry[2]}{unrounded(entry[3])!r}", header)
    with opened(
        (header.lstrip() + body).encode(), "AAIGrid", ".asc", "ESRI ASCII", DATATYPE="Float64"
    ) as raster:
        if count != raster.height * raster.width:
            raise RegistryError(
                f"Its header describes {raster.height} × {raster.width} = {raster.height * raster.width} nodes, "
                f"but {count} values follow."
            )
        check_degrees(raster.bounds.bottom, raster.bounds.top)
        return GridFile(grid_of(raster), "ESRI ASCII")
