"""Writing a table of places as GeoJSON or a GeoPackage. A row with no position has no geometry."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from registry.errors import RegistryError
from registry.formats.files import replacing
from registry.formats.tables.writer import frame_rows
from registry.geodesy.position_system import ETRS89, PositionSystem


def write_geojson(path: Path, frame: pd.DataFrame, layer: str, system: PositionSystem) -> None:
    """RFC 7946 cannot name a CRS, and ETRS89 passes for WGS 84. Another is named as GDAL and QGIS read it."""
    head: dict[str, object] = {"type": "FeatureCollection", "name": layer}
    if system.epsg != ETRS89.epsg:
        head["crs"] = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{system.epsg}"}}
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write(json.dumps(head).removesuffix("}") + ', "features": [')
        names = list(frame.columns)
        for index, row in enumerate(frame_rows(frame)):
            properties = dict(zip(names, row, strict=True))
            place = [properties["longitude"], properties["latitude"]]
            geometry = None if None in place else {"type": "Point", "coordinates": place}
            feature = {"type": "Feature", "geometry": geometry, "properties": properties}
            file.write((",\n" if index else "\n") + json.dumps(feature, ensure_ascii=False))
        file.write("\n]}\n")


def write_geopackage(path: Path, frame: pd.DataFrame, layer: str, system: PositionSystem) -> None:
    import pyogrio.errors
    import pyogrio.raw
    import shapely

    points = shapely.to_wkb(shapely.points(frame[["longitude", "latitude"]].to_numpy()))
    with replacing(path) as draft:
        try:
            pyogrio.raw.write(
                str(draft),
                np.where(frame["latitude"].notna(), points, np.array(None)),
                [frame[name].to_numpy() for name in frame],
                list(frame.columns),
                layer=layer,
                driver="GPKG",
                geometry_type="Point",
                crs=f"EPSG:{system.epsg}",
                # Older versions of QGIS and GDAL warn of anything later.
                dataset_options={"VERSION": "1.2"},
            )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise RegistryError(f"Cannot write {path}: {error}") from error
