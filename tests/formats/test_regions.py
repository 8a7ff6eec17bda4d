import json
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from registry.errors import RegistryError
from registry.formats.regions import read_region
from registry.geodesy.position_system import ETRS89

BOX = shapely.box(10, 59, 11, 60)
# Zone 32 has its central meridian at 9° E, and a northing of 0.9996 × 6,654,072.82 m of meridian at 60° N.
UTM_BOX = shapely.box(500_000, 6_651_411.19, 600_000, 6_700_000)


def write_layer(path, polygon, crs, **options):
    geometry = np.array([polygon.wkb], dtype=object)
    pyogrio.raw.write(str(path), geometry, [], [], crs=crs, geometry_type="Polygon", **options)
    return path


def test_features_are_united(tmp_path):
    halves = [shapely.box(10, 59, 10.6, 60), shapely.box(10.4, 59, 11, 60)]
    features = [{"type": "Feature", "geometry": half.__geo_interface__} for half in halves]
    (path := tmp_path / "r.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features}), "utf-16"
    )
    assert read_region(path, ETRS89).equals(BOX)


@pytest.mark.parametrize("name", ["r.gpkg", "r.shp", "r.geojson", "r.wkt", "r.zip"])
def test_map_coordinates_become_longitude_and_latitude(tmp_path, name):
    path = tmp_path / name
    if name == "r.wkt":
        path.write_text(f"SRID=25832;{UTM_BOX.wkt}")
    elif name == "r.zip":
        write_layer(tmp_path / "part.shp", UTM_BOX, "EPSG:25832")
        with zipfile.ZipFile(path, "w") as archive:
            for part in tmp_path.glob("part.*"):
                archive.write(part, f"folder/{part.name}")
    else:
        write_layer(path, UTM_BOX, "EPSG:25832")
    region = read_region(path, ETRS89)
    assert region.exterior.distance(shapely.Point(9, 60)) < 1e-7
    assert len(region.exterior.coords) > 500


def test_two_layers_are_refused(tmp_path):
    for layer in ("north", "south"):
        write_layer(tmp_path / "r.gpkg", BOX, "EPSG:4258", layer=layer)
    with pytest.raises(RegistryError, match="one layer of polygons, but has north, south"):
        read_region(tmp_path / "r.gpkg", ETRS89)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (UTM_BOX.wkt, "not degrees"),
        ("POLYGON((0 0, 1 1, 1 0, 0 1, 0 0))", "Self-intersection"),
        ("POLYGON((0 0, nan 1, 1 0, 0 0))", "not valid"),
        ("LINESTRING(0 0, 1 1)", "polygons only"),
        ("POLYGON EMPTY", "no polygon"),
        (f"SRID=1;{BOX.wkt}", "into ETRS89"),
        ('{"type": "Polygon",\n', "not valid JSON"),
        ('{"type": "Polygon", "coordinates": 3}', "not GeoJSON"),
        ('{"a":' * 100_000, "not GeoJSON"),
        ("benchmark,height_m", "not a GeoJSON, GeoPackage"),
        ("SQLite format 3\0 and no more", "Cannot read"),
    ],
    ids=lambda value: value[:20].replace("\0", ""),
)
def test_bad_regions(tmp_path, text, cause):
    (path := tmp_path / "r.txt").write_text(text)
    with pytest.raises(RegistryError, match=cause):
        read_region(path, ETRS89)


@settings(max_examples=60)
@given(
    st.sampled_from([BOX.wkt, f"SRID=4258;{BOX.wkt}", json.dumps(BOX.__geo_interface__)]),
    st.integers(0, 10_000),
    st.text('[](){},;:"-.e09 ', max_size=3),
    st.integers(0, 6),
)
def test_any_damage_is_read_or_refused_with_a_message(tmp_path_factory, text, position, inserted, removed):
    position %= len(text)
    path = tmp_path_factory.getbasetemp() / "region.txt"
    path.write_text(text[:position] + inserted + text[position + removed :])
    try:
        region = read_region(path, ETRS89)
    except RegistryError as error:
        assert "region.txt" in str(error)
    else:
        assert region.is_valid
        assert shapely.box(-180, -90, 180, 90).covers(region)
