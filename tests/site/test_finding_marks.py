"""Search, nearest marks and tiles in SQL, for a synthetic register that lies across 180°."""

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from pyproj import Geod, Transformer

from registry.serving.site import figures
from registry.serving.site.finding import _position, typed_position
from registry.serving.site.tiles import bounds_of_marks
from support.register import move_in

INDEXES = """
SELECT relname FROM pg_class WHERE relname ~ '^(published_mark|alias|area)_by_' AND pg_stat_get_xact_numscans(oid) = 0
"""


@pytest.fixture(scope="module")
def marks():
    """Most lie just west of 180°, so that a tile is crowded."""
    random = np.random.default_rng(0)
    longitude = np.concatenate([random.uniform(179, 180, 1400), random.uniform(-180, -179.8, 100)])
    places = {"latitude": random.uniform(-45, -44, 1500).round(6), "longitude": longitude.round(6)}
    names = [f"M{k}" for k in range(1500)]
    return pd.DataFrame(
        {
            "benchmark": names,
            "name": [f"Old {name} kirke" for name in names],
            **places,
            "height_m": 5.0,
            "class": "B",
        }
    )


@pytest.fixture(scope="module")
def reader(module_registry, marks):
    module_registry("db", "crs", "EPSG:4167")
    move_in(module_registry, marks.to_csv(index=False))
    return module_registry.logged_in_as("reader")


@pytest.mark.parametrize("place", [(-44.5, 179.999), (-44.2, -179.999), (-44.5, 179.3), (-43.4, -179.5)])
def test_the_nearest_marks_are_those_that_proj_finds(reader, marks, place):
    found = pd.DataFrame(reader.rows("SELECT * FROM api.nearest_marks(%s, %s, most => 12)", *place))
    here = (np.full(len(marks), degrees) for degrees in place[::-1])
    azimuth, _, distance_m = Geod(ellps="GRS80").inv(*here, marks["longitude"], marks["latitude"])
    nearest = np.argsort(distance_m)[:12]
    assert found["benchmark"].tolist() == marks["benchmark"][nearest].tolist()
    assert found["distance_m"].tolist() == pytest.approx(distance_m[nearest], abs=0.001)
    assert found["azimuth"].tolist() == pytest.approx(azimuth[nearest] % 360, abs=1e-4)


@pytest.mark.parametrize(
    ("zoom", "x", "y", "is_thinned"), [(9, 511, 326, False), (6, 0, 40, False), (6, 63, 40, True)]
)
def test_gdal_finds_each_mark_of_a_tile_in_its_place(reader, marks, tmp_path, zoom, x, y, is_thinned):
    (file := tmp_path / f"{zoom}-{x}-{y}.pbf").write_bytes(
        reader.value("SELECT api.mark_tile(%s, %s, %s)", zoom, x, y)
    )
    meta, _, points, fields = pyogrio.raw.read(file)
    drawn = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)))
    true = np.column_stack(Transformer.from_crs(4326, 3857).transform(marks["latitude"], marks["longitude"]))
    side_m = 2 * np.pi * 6378137 / 2**zoom
    in_tiles = true * (1, -1) / side_m + 2**zoom / 2
    shown = marks.set_index("benchmark").index.get_indexer(drawn["benchmark"])
    assert shapely.get_coordinates(shapely.from_wkb(points)) == pytest.approx(true[shown], abs=side_m / 4096)
    assert set(drawn[["state", "quality_class", "is_thinned"]].itertuples(index=False)) == {
        ("usable", "B", is_thinned)
    }
    inside = np.flatnonzero((np.floor(in_tiles) == (x, y)).all(axis=1))
    if is_thinned:
        cells = np.floor(64 * in_tiles) @ (1e6, 1)
        assert sorted(cells[shown]) == sorted(set(cells[inside]))
    else:
        assert sorted(shown) == sorted(inside)


def test_a_phones_position_is_brought_to_an_old_datum(registry):
    registry("db", "crs", "EPSG:4277")
    with registry.connect() as connection:
        assert _position(connection, "51.4778, -0.0015") == (51.4778, -0.0015)
        # Airy's transit circle at Greenwich is 0.0015° west in WGS 84, and 0.0001° east in OSGB36.
        assert _position(connection, "51.4778, -0.0015 WGS 84") == pytest.approx((51.4773, 0.0001), abs=1e-4)


def test_a_word_finds_its_marks_in_the_sample_and_beyond_it(reader):
    for most in (5, 1000):
        assert reader.value("SELECT count(DISTINCT benchmark) FROM api.find_marks('kirke', %s)", most) == most
    alone = "SELECT count(*) FROM generate_series(1400, 1463) AS k, api.find_marks('kirke m' || k)"
    assert reader.value(alone) == 64


def test_the_map_opens_on_the_marks_and_not_on_the_globe(reader):
    with reader.connect() as connection:
        assert bounds_of_marks(connection) == pytest.approx([179, -45, 180.2, -44], abs=0.01)


def test_a_reader_who_has_read_a_view_still_gets_the_indexes(reader):
    with reader.connect() as connection, connection.transaction():
        connection.execute("SELECT FROM api.benchmark JOIN api.benchmark_alias USING (benchmark)")
        connection.execute("SELECT api.mark_tile(9, 511, 326), api.find_marks('m1499')")
        assert not [name for (name,) in connection.execute(INDEXES) if name.startswith("published")]


@pytest.mark.parametrize(
    ("sd_m", "height", "error"),
    [
        (0, "-12.3457", "±0 mm"),
        (0.00002, "-12.3457", "±0.1 mm"),
        (0.0019, "-12.3457", "±1.9 mm"),
        (0.002, "-12.346", "±2 mm"),
        (0.019, "-12.346", "±19 mm"),
        (0.02, "-12.35", "±20 mm"),
        (0.25, "-12.3", "±0.25 m"),
        (3, "-12", "±3.0 m"),
    ],
)
def test_the_last_digit_is_worth_half_the_error_at_most(sd_m, height, error):
    assert figures.height_text({"height_m": -12.34567, "height_sd_m": sd_m}) == height
    assert figures.error_text(sd_m) == error


@pytest.mark.parametrize(
    ("typed", "position"),
    [
        ("59.91, 10.75", (59.91, 10.75)),
        ("59.91,-10.75", (59.91, -10.75)),
        ("59,91 10,75", (59.91, 10.75)),
        ("17.7° S, 179.9° W", (-17.7, -179.9)),
        ("-17.7 S 10 E", None),
        ("59,91", None),
        ("100.5 10.5", None),
    ],
)
def test_a_typed_position_has_one_meaning_or_none(typed, position):
    assert typed_position(typed) == position
