"""Importing named areas, such as municipalities."""

import hashlib

import pandas as pd
import shapely

from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.formats import limits
from registry.formats.files import read_bytes
from registry.formats.regions import read_areas
from registry.imports.importing import ImportReport, ImportRequest, run_import

_CUT = """
INSERT INTO core.area_part (area_row_id, size, geom, created_revision)
SELECT row_id, size, piece.geom, created_revision
FROM core.area, ST_Area(geom) AS size, ST_Subdivide(geom, 64) AS part, ST_Dump(part) AS piece
WHERE created_revision = %s
"""


def import_areas(connection: Connection, request: ImportRequest, name_field: str | None) -> ImportReport:
    data = read_bytes(request.path, limits.REGION_BYTES)
    system = registry_crs(connection)
    areas = read_areas(request.path, data, name_field, system)
    outlines = [
        shapely.set_srid(shapely.multipolygons(shapely.get_parts(own)), system.epsg) for own in areas.values()
    ]
    rows = pd.DataFrame({"area": list(areas), "geom": shapely.to_wkb(outlines, include_srid=True)})

    def store(revision: Revision) -> None:
        revision.subjects.add("areas")
        revision.counts.update(revision.merge("area", rows, ["area"]))
        connection.execute(_CUT, [revision.number])

    # A shapefile has its names in a file of their own, so they count beside the checksum.
    return run_import(
        connection, request, "areas", hashlib.sha256(data).hexdigest(), store, into={"names": [*areas]}
    )


def retire_area(revision: Revision, name: str) -> None:
    rows = revision.rows("area", {"area": name})
    if rows.empty:
        raise RegistryError(f"There is no area {name!r}. api.area lists them.")
    revision.subjects.add("areas")
    revision.close("area", rows["row_id"].to_numpy(), "retired")
