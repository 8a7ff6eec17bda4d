"""A registry in another CRS than ETRS89, and one across 180°. All marks are synthetic."""

import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Transformer

from registry.administration.database import Database
from registry.administration.drafting.catalogue import read_catalogue
from registry.administration.migrate import apply_revisions, migrating
from registry.geodesy.longitudes import unwrapped, wrapped
from registry.reports.maps.sheet import Sheet
from support.registries import Registry, administer

CASES = Path(__file__).parents[1] / "cases" / "grids"
# A square of about 10 km on Taveuni, gone round clockwise with a misclosure of 4 mm.
FIJI = "benchmark,latitude,longitude\nA,-16.9,179.95\nB,-16.8,179.95\nC,-16.8,180.05\nD,-16.9,-179.95"
ROUND = "from,to,dh_m,distance_km\nA,B,1,11\nB,C,2,11\nC,D,3,11\nD,A,-5.996,11"


@pytest.fixture(scope="module")
def pacific(module_registry):
    registry = module_registry
    assert registry("db", "crs", "EPSG:4979") == {"crs": "EPSG:4326", "name": "WGS 84"}
    registry.load("benchmarks", FIJI)
    registry.load("observations", ROUND)
    registry.load("control", "benchmark,height_m\nA,10")
    return registry


def test_marks_are_stored_and_exported_in_the_chosen_crs(registry, tmp_path):
    for name in ("us_marks.csv", "za_marks.csv"):
        assert "registry db crs" in registry.refuses("import", "benchmarks", CASES / name)
    assert "Give EPSG:6318" in registry.refuses("db", "crs", "EPSG:6428")
    assert "not a CRS" in registry.refuses("db", "crs", "NAD83")
    assert "Greenwich" in registry.refuses("db", "crs", "EPSG:4807")
    with registry.connect() as connection:
        connection.execute("CREATE VIEW public.ours AS SELECT benchmark FROM api.height")
        assert "would remove ours" in registry.refuses("db", "crs", "EPSG:6318")
        assert registry("db", "crs")["name"] == "ETRS89"
        connection.execute("DROP VIEW public.ours")

    assert registry("db", "crs", "EPSG:6318")["name"] == "NAD83(2011)"
    assert "minus for west" in registry.refuses(
        "import", "benchmarks", registry.file("west.csv", "benchmark,latitude,longitude\nW,39.2,105.8")
    )
    for name, options in (("us_marks.csv", ("--crs", "EPSG:6318")), ("us_marks_360.csv", ())):
        assert registry("import", "benchmarks", CASES / name, *options)["warnings"] == []
    assert registry.rows(
        "SELECT longitude, ST_SRID(geom) FROM analysis.benchmark WHERE benchmark IN ('K1', 'K8')"
    ) == 2 * [{"longitude": -105.8, "st_srid": 6318}]
    assert registry.rows("SELECT DISTINCT srid FROM geometry_columns WHERE srid > 0") == [{"srid": 6318}]
    assert "stay in NAD83(2011)" in registry.refuses("db", "crs", "EPSG:4258")
    assert registry("db", "crs", "6318")["crs"] == "EPSG:6318"

    registry.load("observations", "from,to,dh_m,distance_km\nK1,K2,1,14\nK2,K3,1,14\nK3,K1,-2.001,17")
    registry.load("control", "benchmark,height_m\nK1,2000")
    run = registry("adjust", "--network", "net")["run_id"]
    region = registry.file("r.wkt", "POLYGON((254 39, 254.35 39, 254.35 40, 254 40, 254 39))")
    registry("publish", run, "--system", "S", "--release", "1", "--region", region)
    reader = registry.logged_in_as("reader")
    for name in ("h.gpkg", "h.geojson"):
        assert reader("export", "heights", tmp_path / name)["heights"] == 2
        assert pyogrio.read_info(tmp_path / name)["crs"] == "EPSG:6318"
    reader("export", "heights", tmp_path / "h.csv")
    assert (tmp_path / "h.csv").read_text().splitlines()[1].endswith(",EPSG:6318")
    assert "W (NAD83(2011))" in reader.invoke("show", "K1").stdout
    registry("report", run, "--output", tmp_path / "r.html")
    assert "Positions are in NAD83(2011)" in (tmp_path / "r.html").read_text()


def test_an_upgrade_and_a_restore_keep_the_crs(server, registry, tmp_path):
    administer(server, "CREATE DATABASE southern")
    database, southern = Database.at(server.url("southern")), Registry(server, "southern", tmp_path)
    with migrating(database.connect_unchecked) as connection:
        apply_revisions(connection, "0001", 4148)
    southern("db", "upgrade")
    with southern.connect() as connection:
        code = read_catalogue(connection).code
    assert [label for label, own in code.items() if "4258" in own.definition] == []
    assert southern("import", "benchmarks", CASES / "za_marks.csv")["warnings"] == []
    southern("db", "backup", tmp_path / "b")
    registry("db", "restore", tmp_path / "b")
    assert registry("db", "crs")["name"] == "Hartebeesthoek94"
    swapped = registry.file("s.csv", "benchmark,latitude,longitude\nZ3,28.0,-26.2")
    assert "swapped" in registry.refuses("import", "benchmarks", swapped)


def test_a_registry_with_marks_abroad_goes_on_taking_them(registry):
    registry("import", "benchmarks", CASES / "us_marks.csv", "--crs", "EPSG:4326")
    [warning] = registry("import", "benchmarks", CASES / "us_marks_360.csv")["warnings"]
    assert "outside the area of ETRS89" in warning


def test_lines_and_loops_go_the_short_way_across_180(pacific):
    assert pacific.value("SELECT max(ST_Length(geom)) FROM analysis.observation") == pytest.approx(0.1)
    run = pacific("loops", "--network", "net")["run_id"]
    [loop] = pacific.rows("SELECT misclosure, ST_Area(geom) AS area FROM analysis.run_loop")
    assert loop == pytest.approx({"misclosure": 0.004, "area": 0.01})
    pacific("verify", run)


def test_an_area_across_180_holds_the_marks_on_both_sides(pacific):
    torn = pacific.file("t.wkt", "POLYGON((179 -16.85, -179 -16.85, -179 -16, 179 -16, 179 -16.85))")
    run = pacific("adjust", "--network", "net")["run_id"]
    assert "cross 180°" in pacific.refuses(
        "publish", run, "--system", "S", "--release", "1", "--region", torn
    )
    to_map = Transformer.from_crs(4326, 32760, always_xy=True).transform
    ring = np.column_stack(to_map(*shapely.get_coordinates(shapely.box(179.9, -16.85, 180.1, -16.7)).T))
    area = {
        "type": "Feature",
        "crs": {"properties": {"name": "EPSG:32760"}},
        "properties": {"name": "North"},
        "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]},
    }
    pacific("import", "areas", pacific.file("a.geojson", json.dumps(area)))
    inside = pacific.rows("SELECT benchmark FROM analysis.benchmark WHERE area = 'North' ORDER BY 1")
    assert [row["benchmark"] for row in inside] == ["B", "C"]


def test_a_map_across_180_has_its_true_size_and_land_on_both_sides():
    sheet = Sheet.around([shapely.points([(179.0, -17.0), (-179.0, -16.0)])], is_sketch=False)
    assert sheet.span == pytest.approx(2 * 111_320 * np.cos(np.radians(16.5)), rel=0.01)
    background = sheet.background()
    assert {"179°E", "179°W"} <= {*background["graticule"]["labels"]}
    east_m = np.array(background["coast"]["land"]["x"]) * sheet.step
    assert east_m.min() < -100_000 and east_m.max() > 100_000


def test_longitudes():
    assert wrapped(np.array([254.7, 180.0, -180.0, 0.1])).tolist() == [-105.3, 180.0, -180.0, 0.1]
    assert unwrapped(np.array([179.0, -179.0, 170.0])).tolist() == [179.0, 181.0, 170.0]
    assert unwrapped(np.array([-100.0, 0.0, 100.0])).tolist() == [-100.0, 0.0, 100.0]


def test_map_coordinates_in_feet(pacific):
    """The false origin of Colorado Central is 3,000,000 and 1,000,000 US feet, at 37°50′N, 105°30′W."""

    def load(headings, north, east):
        text = f"benchmark,{headings}\nO,{north},{east}"
        return "import", "benchmarks", pacific.file("ft.csv", text), "--crs", "EPSG:6428"

    for row in (
        ("Northing,Easting", 1e6, 3e6),
        ("Northing (ftUS),Easting (ftUS)", 1e6, 3e6),
        ("north_m,east_m", 1e6 * 1200 / 3937, 3e6 * 1200 / 3937),
    ):
        pacific(*load(*row))
        [mark] = pacific.rows("SELECT latitude, longitude FROM analysis.benchmark WHERE benchmark = 'O'")
        # WGS 84 is a metre or two from NAD83.
        assert mark == pytest.approx({"latitude": 37 + 50 / 60, "longitude": -105.5}, abs=2e-5)
    assert "the one in the headings" in pacific.refuses(*load("north_m,east_m", 1e6, 3e6))
    assert "US survey foot" in pacific.refuses(*load("Northing,Easting", 304800, 914401))
    assert "only one" in pacific.refuses(*load("Northing,Easting (m)", 1e6, 914401))
