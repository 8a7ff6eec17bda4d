"""The published surfaces: what each means, and its grid as a file."""

import io
import re
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

from fastapi import APIRouter, HTTPException, Request, Response

from registry.db.connection import Connection
from registry.db.grids import StoredGrid
from registry.db.published_grids import SurfaceInAreas, published_grid
from registry.errors import RegistryError
from registry.exports.grids import export_grid
from registry.serving.site.pages import SiteRoute, file_headers, page
from registry.serving.site.state import Row, Site, ThisSite, last_event, rows

router = APIRouter(route_class=SiteRoute, tags=["Site"])

_FORMATS = {".tif": "GeoTIFF", ".gtx": "GTX", ".gri": "GRAVSOFT", ".bin": "KMS", ".isg": "ISG"}
_KEPT = 3
_STANDING = """
WITH standing AS (SELECT * FROM api.surface WHERE withdrawn_at IS NULL)
SELECT DISTINCT ON (surface, version) surface, version, surface || '@' || version AS label, kind, from_height_system,
       height_system, release, is_current, tide_system, epoch, gnss_tide_system, gnss_epoch, gnss_frame, note,
       published_at, is_in_doubt, has_sd, source_epsg,
       CASE WHEN areas IS NOT NULL THEN ARRAY(
           SELECT DISTINCT unnest(areas) FROM standing WHERE (surface, version) = (own.surface, own.version) ORDER BY 1
       ) END AS areas,
       ARRAY(
           SELECT DISTINCT area FROM standing AS later, unnest(later.areas) AS area
           WHERE surface = own.surface AND version <> own.version AND id > own.id
             AND (own.areas IS NULL OR area = ANY (own.areas))
           ORDER BY 1
       ) AS replaced_in,
       (SELECT coalesce('EPSG:' || nullif(geographic_epsg, srid), name) FROM api.crs) AS crs,
       ST_YMin(geom) AS south, ST_YMax(geom) AS north, ST_XMin(geom) AS west, ST_XMax(geom) AS east
FROM standing AS own ORDER BY surface, version DESC, id DESC
"""


def standing_surfaces(connection: Connection) -> list[Row]:
    """Each version that is published and not withdrawn. The current ones come first, and of those the newest."""
    return sorted(
        rows(connection, _STANDING), key=lambda own: (own["is_current"], own["published_at"]), reverse=True
    )


def kept_grid(site: Site, connection: Connection, name: str) -> tuple[StoredGrid, list[str]]:
    """As ``published_grid``. A national grid takes far longer to load than to use."""
    key = last_event(connection), name
    found = site.grids.get(key) or published_grid(connection, name)
    if not isinstance(found[0], SurfaceInAreas):
        others = [(other, own) for other, own in site.grids.items() if other[0] == key[0] and other != key]
        site.grids = dict([*others, (key, found)][-_KEPT:])
    return found


@router.get("/grids", include_in_schema=False)
def downloads(request: Request, site: ThisSite) -> Response:
    with site.snapshot() as connection:
        surfaces = standing_surfaces(connection)
    return page(request, "downloads.html", surfaces=surfaces, formats=_FORMATS)


@router.get("/grids/{file:path}")
async def download(site: ThisSite, file: str, sd: bool = False) -> Response:
    """A published grid as NAME.tif or NAME@VERSION.tif, or as .gtx, .gri, .bin or .isg. `sd` gives its errors.

    Only a TIFF holds all that a grid means. NAME.gtx.zip and the like add the side file that holds the rest.
    """
    is_zip, file = file.endswith(".zip"), file.removesuffix(".zip")
    suffix = PurePosixPath(file).suffix
    if suffix not in _FORMATS:
        raise HTTPException(404, f"End the name of a grid with one of {', '.join(_FORMATS)}.")

    def written() -> Response:
        with tempfile.TemporaryDirectory() as folder:
            try:
                with site.snapshot() as connection:
                    grid, _ = kept_grid(site, connection, file.removesuffix(suffix))
                done = export_grid(grid, path := Path(folder) / f"grid{suffix}", sd=sd)
            except RegistryError as error:
                raise HTTPException(404, str(error)) from None
            name = f"{grid.label}{'-sd' * sd}{suffix}"
            if not is_zip:
                return Response(
                    path.read_bytes(), media_type="application/octet-stream", headers=file_headers(name)
                )
            with zipfile.ZipFile(
                packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
            ) as archive:
                for part in filter(None, (path, done.side_file)):
                    archive.write(part, re.sub(r"[^\w.@-]", "_", name) + part.name.removeprefix(path.name))
            return Response(
                packed.getvalue(), media_type="application/zip", headers=file_headers(f"{name}.zip")
            )

    return await site.in_turn(written)
