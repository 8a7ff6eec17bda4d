"""The files beside a grid that say what its own format cannot: GDAL's ``FILE.aux.xml``, and ESRI's ``.prj``."""

import hashlib
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args
from xml.sax.saxutils import escape

import numpy as np

from registry.errors import RegistryError
from registry.formats.files import read_bytes
from registry.formats.grids.contents import GridFile, Kind
from registry.formats.grids.stated_crs import stated_by
from registry.formats.grids.tags import epsg_in, meaning_in, tags_of
from registry.formats.grids.text import decode
from registry.formats.xml_elements import parse_xml

_MOST_BYTES = 10_000_000
_OF_GRID, _STANDARD_ERRORS = "grid_sha256", "standard errors"


def aux_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.aux.xml")


def one_sd(contents: GridFile) -> float | None:
    """The standard error, if all nodes have the same."""
    if contents.sd is None:
        return None
    distinct = np.unique(contents.sd.values[np.isfinite(contents.grid.values)])
    return float(distinct[0]) if len(distinct) == 1 and distinct[0] > 0 else None


def aux_xml(contents: GridFile, data: bytes) -> str:
    """It names the checksum of its grid, so that it cannot lend its meaning to a later file of the same name."""
    own = {
        "kind": contents.kind or _STANDARD_ERRORS,
        "unit": contents.unit,
        "geographic_epsg": contents.geographic_epsg,
        "standard_error": one_sd(contents),
        _OF_GRID: hashlib.sha256(data).hexdigest(),
    }
    tags = tags_of(contents) | {key: str(value) for key, value in own.items() if value}
    items = "".join(f'    <MDI key="{key}">{escape(value)}</MDI>\n' for key, value in tags.items())
    return f"<PAMDataset>\n  <Metadata>\n{items}  </Metadata>\n</PAMDataset>\n"


def with_side_files(found: GridFile, path: Path) -> GridFile:
    if found.format == "ESRI ASCII" and (prj := path.with_suffix(".prj")).is_file():
        found = _with_crs(found, decode(read_bytes(prj, _MOST_BYTES)), prj)
    if (aux := aux_path(path)).is_file():
        found = _with_aux_xml(found, aux)
    return found


def _with_crs(found: GridFile, wkt: str, path: Path) -> GridFile:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_wkt(wkt)
    except CRSError:
        raise RegistryError(
            f"{path.name} beside it is not a CRS in WKT. Remove it, and give --crs."
        ) from None
    # As GDAL does for a TIFF, the unit of a compound CRS's heights is taken for that of the values.
    unit = crs.axis_info[-1].unit_name if crs.is_compound else None
    return replace(found, unit=found.unit or unit, **stated_by(crs, crs.to_epsg()))


def _with_gdals_aux_xml(found: GridFile, data: bytes, path: Path) -> GridFile:
    """GDAL keeps statistics there, and the CRS and unit of a grid whose format has no place for them."""
    if not re.search(rb"<(SRS|UnitType)\b", data):
        return found
    elements = parse_xml(data, path.name)[0].children
    elements += [item for band in elements if band.tag == "PAMRasterBand" for item in band.children]
    texts = {element.tag: "".join(element.text).strip() for element in elements}
    found = replace(
        found, unit=found.unit or texts.get("UnitType"), side_sha256=hashlib.sha256(data).hexdigest()
    )
    has_own = found.geographic_epsg or found.implied_frame
    return _with_crs(found, texts["SRS"], path) if texts.get("SRS") and not has_own else found


def _with_aux_xml(found: GridFile, path: Path) -> GridFile:
    data = read_bytes(path, _MOST_BYTES)
    if _OF_GRID.encode() not in data:
        return _with_gdals_aux_xml(found, data, path)
    tags = {
        item.attributes.get("key", ""): "".join(item.text)
        for group in parse_xml(data, path.name)[0].children
        if group.tag == "Metadata" and not group.attributes.get("domain")
        for item in group.children
    }
    if tags.get(_OF_GRID) != found.sha256:
        raise RegistryError(
            f"{path.name} beside it was written for another file, or the grid has been edited since. "
            "Remove it, and give what it says as options."
        )
    if tags.get("kind") == _STANDARD_ERRORS:
        raise RegistryError("It holds the standard errors of a grid, and not its values.")
    kind = next((kind for kind in get_args(Kind) if kind == tags.get("kind")), found.kind)
    stated: dict[str, Any] = {
        "geographic_epsg": epsg_in(tags.get("geographic_epsg", "")),
        "unit": tags.get("unit"),
        "kind": kind,
    }
    if "standard_error" in tags:
        stated["sd"] = replace(
            found.grid, values=found.grid.values * 0 + _positive(tags["standard_error"], path)
        )
    given: dict[str, Any] = {key: value for key, value in stated.items() if value}
    return replace(found, **given, **meaning_in(tags), side_sha256=hashlib.sha256(data).hexdigest())


def _positive(text: str, path: Path) -> float:
    try:
        if 0 < (number := float(text)) < math.inf:
            return number
    except ValueError:
        pass
    raise RegistryError(f"{path.name} has {text[:40]!r} for a standard error.")
