"""A grid is used in its own CRS and frame: by convert, in SQL, in Python, in jobs, and once exported."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import psycopg
import pyproj
import pytest
import rasterio

import registry as package
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.exports.point_conversion import convert_points
from registry.formats.grids.contents import GridFile
from registry.formats.grids.writing import write_grid
from registry.running.grids import load_grid
from registry.running.job import Context
from registry.surfaces.gridding import lattice
from support.registries import administer, copy_of_template
from support.surfaces import converted, grid_named, import_grid, import_set, saved

CASES = Path(__file__).parents[1] / "cases" / "grids"
US_FOOT_M = 1200 / 3937
MEANING = (
    *("tide_system", "epoch", "gnss_tide_system", "gnss_epoch", "gnss_frame"),
    *("height_system", "geographic_epsg", "target_epsg"),
)
# EPSG's "MGI to ETRS89 (1)", written out.
MGI_TO_ETRS89 = pyproj.Transformer.from_pipeline(
    "+proj=pipeline +step +proj=cart +ellps=bessel +step +proj=helmert +x=577.326 +y=90.129 +z=463.919 +rx=5.137 "
    "+ry=1.474 +rz=5.297 +s=2.4232 +convention=position_vector +step +inv +proj=cart +ellps=GRS80"
)


def itrf2014_to_nad83_m(latitude, longitude, height_m, epoch):
    """The change of height, by the parameters that NGS publishes for 2010.0."""
    years = epoch - 2010
    shift_m = np.array([1.0053, -1.90921, -0.54157]) + years * np.array([0.00079, -0.0006, -0.00144])
    turn_mas = np.array([26.78138, -0.42027, 10.93206]) + years * np.array([0.06667, -0.75744, -0.05133])
    scale = (0.36891 - years * 0.07201) * 1e-9
    xyz = np.array(
        pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80").transform(longitude, latitude, height_m)
    )
    north, east = np.radians([latitude, longitude])
    up = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return up @ (shift_m + scale * xyz + np.cross(xyz, np.radians(turn_mas / 3.6e6)))


def in_memory(kind, box, formula, **known):
    nodes = lattice(*box, 0.5, 0.5)
    empty = dict.fromkeys((*MEANING, "run_id", "sd", "from_height_system", "source_epsg"))
    values = formula(*nodes.nodes()) + np.zeros(nodes.values.shape)
    return StoredGrid(nodes.south, nodes.west, 0.5, 0.5, values, "g", 1, kind, "", **empty | known)


def sloping(north, east):
    return -15 + 2 * (north - 39) - 3 * (east + 105)


COLORADO = in_memory(
    "height-reference", (37, 41, -109, -102), sloping, geographic_epsg=6318, gnss_frame="NAD83(2011)"
)


@pytest.mark.parametrize(
    "stated",
    [
        {"crs": "EPSG:7912", "epoch": 2024.5},
        {"frame": "itrf 2014", "epoch": [2024.5]},
        {"frame": "EPSG:7789@2024.5"},
        {"crs": 6318, "frame": "ITRF2014@2024.5"},
    ],
)
def test_a_change_of_frame_follows_the_published_parameters_there_and_back(stated):
    flat = replace(COLORADO, values=COLORADO.values * 0 - 15)
    there = convert_points(flat, [39.5], [-105.5], [2000], **stated)
    assert there.height_m == pytest.approx(2015 + itrf2014_to_nad83_m(39.5, -105.5, 2000, 2024.5), abs=2e-5)
    back = convert_points(flat, [39.5], [-105.5], there.height_m, inverse=True, **stated)
    assert back.height_m == pytest.approx(2000, abs=1e-6)


def test_the_position_goes_to_the_grids_frame_too():
    east, north, height_m, _ = pyproj.Transformer.from_crs(7912, 6319, always_xy=True).transform(
        -105.5, 39.5, 2000, 2024.5
    )
    done = convert_points(COLORADO, 39.5, -105.5, 2000, crs=7912, epoch=2024.5)
    assert done.height_m == pytest.approx(height_m - sloping(north, east), abs=1e-6)


def test_map_coordinates_are_in_the_unit_of_their_crs_and_longitudes_go_round():
    east_ft, north_ft = pyproj.Transformer.from_crs(6318, 6428, always_xy=True).transform(-105.5, 39.5)
    for north, east, crs in [(north_ft, east_ft, 6428), (39.5, 254.5, 6318), (39.5, 254.5, None)]:
        assert convert_points(COLORADO, north, east, 2000, crs=crs).height_m == pytest.approx(
            2012.5, abs=1e-6
        )


@pytest.mark.parametrize(
    ("known", "stated", "words"),
    [
        ({}, {"crs": 4979}, "WGS 84 stands for several frames"),
        ({}, {"frame": "IGS05N"}, "EPSG has no .* IGS05N"),
        ({}, {"crs": 32613}, "name the frame of the heights with --gnss-frame"),
        ({}, {"crs": 7912, "epoch": [np.nan]}, "changes with time"),
        ({}, {"crs": 7912, "epoch": 24.5}, "not a year"),
        ({}, {"frame": "ITRF2014@2020", "epoch": 2021}, "two epochs"),
        ({}, {"crs": 5703}, "not a system of positions"),
        ({}, {"crs": 4150, "frame": "NAD83(2011)"}, "no transformation of positions"),
        ({"gnss_frame": None, "geographic_epsg": None}, {"frame": "ITRF2014@2020"}, "states no frame"),
        # As release 0001 stored a file in EPSG:6319.
        ({"gnss_frame": None, "geographic_epsg": 6319}, {"crs": 4937}, r"made for the frame NAD83\(2011\)"),
    ],
)
def test_what_cannot_be_done_exactly_is_refused(known, stated, words):
    with pytest.raises(RegistryError, match=words):
        convert_points(replace(COLORADO, **known), [39.5], [-105.5], [2000], **stated)


def test_a_datum_shift_of_a_metre_does_for_a_position_but_not_for_a_height():
    def steep(north, east):
        return 5 * (north - 47) + 3 * (east - 13)

    east, north, _ = MGI_TO_ETRS89.transform(13.5, 47.5, 0)
    offset = in_memory("offset", (46.5, 49, 10, 17), steep, geographic_epsg=4312)
    assert convert_points(offset, north, east, 0, crs=4258).height_m == pytest.approx(4, abs=1e-6)
    with pytest.raises(RegistryError, match="made for the frame MGI, and the points are in ETRS89"):
        convert_points(replace(offset, kind="geoid"), north, east, 0, crs=4937)


@pytest.mark.parametrize(
    ("crs", "frame", "place", "is_assumed"),
    [
        (2393, "ETRS89", (62, 26), True),
        (23032, None, (60, 10), True),
        (3006, "EUREF89", (60, 12), True),
        (2154, "ETRS89", (47, 2), False),
        (25835, "EST97", (59, 26), False),
    ],
)
def test_map_coordinates_that_release_0001_took_still_give_their_heights(crs, frame, place, is_assumed):
    north, east = place
    box = (north - 0.5, north + 0.5, east - 0.5, east + 0.5)
    grid = in_memory("height-reference", box, lambda y, x: 40 + y - north + x - east, gnss_frame=frame)
    from_map = pyproj.Transformer.from_crs(crs, 4258, always_xy=True, allow_ballpark=False)
    x, y = from_map.transform(east, north, direction="INVERSE")
    done = convert_points(grid, y, x, 140, crs=crs)
    assert done.height_m == pytest.approx(100, abs=1e-4)
    assert (f"taken to be in {frame or 'ETRS89'}" in str(done.warnings)) == is_assumed


def test_a_geoid_on_bessels_ellipsoid_says_so_to_points_on_its_own_map():
    grid = in_memory("height-reference", (47, 48, 13, 14), lambda *_: 1, geographic_epsg=4312)
    assert "taken to be in MGI" in convert_points(grid, 262312, 462555, 500, crs=31258).warnings[0]


def test_a_realisation_of_etrs89_whose_code_is_newer_than_pyproj():
    """FIN2005N00 is in EPSG:10689, which release 0001 stored without a frame."""
    grid = in_memory("height-reference", (60, 61, 24, 25), lambda *_: 18, geographic_epsg=10689)
    assert grid.shift_from_registry() is None
    assert convert_points(grid, 6672000, 385000, 50, crs=25835).height_m == 32
    assert convert_points(grid, 6675000, 3385000, 50, crs=2393).height_m == 32


def test_the_error_of_a_change_of_frame_is_in_the_standard_error():
    grid = in_memory("geoid", (-37, -36, 145, 146), lambda *_: 9, geographic_epsg=7844)
    grid = replace(grid, sd=replace(grid, values=grid.values * 0 + 0.04))
    assert convert_points(grid, -36.5, 145.5, 0, frame="ITRF2014@2020").surface_sd_m == pytest.approx(0.05)


@pytest.fixture(scope="module")
def austria(module_registry):
    """An offset in MGI that rises 0.1 m in 0.01° to the east, and a mark on its middle node."""
    module_registry("import", "grid", CASES / "offset_mgi.tif", "--name", "mgi", "--kind", "offset")
    module_registry("publish", "--grid", "mgi", "--system", "EVRF2000 Austria", "--release", "1")
    return module_registry


def test_a_job_looks_up_a_grid_in_the_datum_of_its_nodes(austria):
    east, north, _ = MGI_TO_ETRS89.transform(13.5, 47.5, 0)
    with austria.connect() as connection:
        context = Context(connection, 99)
        grid = load_grid(context, "mgi", ["offset"])
        assert grid.sample(north, east) == pytest.approx(0.1, abs=1e-6)
        assert [axis[1, 1] for axis in grid.nodes()] == pytest.approx([north, east], abs=1e-7)
        pinned = {"grid:mgi": context.inputs["grid:mgi"]}
        again, of_0001 = (
            load_grid(Context(connection, 99, inputs, is_repeat=True), "mgi", ["offset"]).sample(north, east)
            for inputs in (context.inputs, pinned)
        )
    assert (again, of_0001) == pytest.approx((0.1, 0.092), abs=5e-4)


def test_a_fit_updates_a_grid_in_another_datum_on_its_own_nodes(austria):
    def plane(north, east):
        return 2 * (north - 47.5) + 3 * (east - 13.5)

    box = (47.2, 47.8, 13.2, 13.8)
    import_grid(austria, "old", "offset", lambda *_: 0, "--crs", "EPSG:4312", box=box, step=0.05)
    north, east = np.random.default_rng(1).uniform(box[::2], box[1::2], (8, 2)).T
    marks = pd.DataFrame(
        {"benchmark": list("ABCDEFGH"), "height_from_m": 0, "height_to_m": plane(north, east)}
    )
    import_set(austria, marks.assign(latitude=north, longitude=east), "set", "--crs", "EPSG:4312")
    region = austria.file("all.wkt", "POLYGON((12 46, 15 46, 15 49, 12 49, 12 46))")
    trend = ("--prediction", "trend", "--trend", "linear")
    run = austria(
        "fit-surface", "--set", "set", "--name", "old", "--update", "old", "--region", region, *trend
    )
    grid = grid_named(austria, "old")
    assert grid.geographic_epsg == 4312 and grid.values[0] == pytest.approx(plane(*grid.nodes()), abs=1e-4)
    assert austria("verify", run["run_id"])["verified"]


def test_sql_takes_a_geometrys_crs_into_account(austria):
    reader = austria.logged_in_as("reader")
    east, north, _ = MGI_TO_ETRS89.transform(13.5, 47.5, 0)
    at = "SELECT api.convert_height_at('mgi', ST_Transform(ST_Point(%s, %s, %s), %s::integer), 500)"
    assert reader.value("SELECT api.convert_height('mgi', 47.5, 13.5, 500)") == pytest.approx(500.1)
    for point in [(east, north, 4258, 4258), (east, north, 4258, 25833), (13.5, 47.5, 4312, 31258)]:
        assert reader.value(at, *point) == pytest.approx(500.1, abs=2e-4)
    for srid, words in [(4267, "no transformation from NAD27 to MGI"), (0, "has the SRID")]:
        with pytest.raises(psycopg.errors.RaiseException, match=words):
            reader.value("SELECT api.surface_value_at('mgi', ST_Point(13.5, 47.5, %s))", srid)


def test_a_3d_crs_binds_the_heights_and_a_national_etrs89_is_etrs89(austria):
    import_grid(austria, "raf", "height-reference", lambda *_: 40, box=(46, 48, 1, 3), step=1)
    austria("publish", "--grid", "raf", "--system", "IGN69", "--release", "1")
    rover = pd.DataFrame({"latitude": [47], "longitude": 2, "ellipsoidal_height_m": 140})
    assert converted(austria, rover, "raf", "--crs", "EPSG:4326").height_m.tolist() == [100]
    in_3d = ("convert", saved(austria, rover), "--grid", "raf", "--crs", "EPSG:4979")
    assert "the points are in WGS 84" in austria.refuses(*in_3d)
    assert austria.value("SELECT api.convert_height_at('raf', ST_Point(624000, 6656000, 2154), 140)") == 100


def test_standard_errors_count_towards_the_size_of_a_row(austria, monkeypatch):
    monkeypatch.setattr("registry.surfaces.grid.MAX_VALUES", 17)
    nine_nodes = ("import", "grid", CASES / "offset_mgi.tif", "--name", "large", "--kind", "offset")
    assert "past the limit of 17 values" in austria.refuses(*nine_nodes, "--sd-m", 0.01)
    austria(*nine_nodes)


def test_a_reader_converts_with_what_is_published_where_it_is_published(austria):
    reader = austria.logged_in_as("reader")
    rover = pd.DataFrame({"latitude": [59.5, 60.5], "longitude": 10, "ellipsoidal_height_m": 140})

    def publish(value, *options):
        import_grid(austria, "href", "height-reference", lambda *_: value, "--sd-m", value / 1000, step=3)
        assert value not in (converted(reader, rover, "href").surface_m.tolist() if options else ())
        austria("publish", "--grid", "href", "--system", "H", "--release", value, *options)

    assert "no published surface 'href'" in reader.refuses("convert", saved(austria, rover), "--grid", "href")
    publish(40)
    assert converted(reader, rover, "href", "--lookup", "spline").height_m.tolist() == [100, 100]
    ring = [[9, 60], [11, 60], [11, 61], [9, 61], [9, 60]]
    area = {
        "type": "Feature",
        "properties": {"name": "north"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    austria("import", "areas", austria.file("north.geojson", json.dumps(area)))
    publish(41, "--area", "north")
    result = converted(reader, rover, "href")
    assert (result.height_m.tolist(), result.surface_sd_m.tolist()) == ([100, 99], [0.04, 0.041])
    assert reader.rows("SELECT * FROM api.surface_nodes('href@2')") == []
    assert "only in some areas" in reader.refuses("export", "grid", "href", austria.folder / "href.tif")


@pytest.fixture(scope="module")
def colorado(server, tmp_path_factory):
    office = copy_of_template(server, "grids_colorado", tmp_path_factory.mktemp("colorado"))
    office("db", "crs", "EPSG:6318")
    office(
        "import",
        "grid",
        CASES / "hybrid_nad83.tif",
        "--name",
        "geoid",
        "--kind",
        "geoid",
        "--tide-system",
        "free",
    )
    office("import", "gnss-levelling", CASES / "us_fit.csv", "--set", "marks")
    yield office
    administer(server, "DROP DATABASE {} WITH (FORCE)", office.name)


def fit(office, name, *options, points="marks", run=None):
    mean = ("--prediction", "trend", "--spacing", 0.1, 0.1)
    return (run or office)(
        "fit-surface", "--set", points, "--geoid", "geoid", "--name", name, *mean, *options
    )


def test_a_fitted_grid_is_in_the_registrys_crs_and_keeps_its_meaning_in_every_file(colorado):
    tides = ("--gnss-tide-system", "free", "--height-tide-system", "free")
    run = fit(colorado, "fitted", *tides, "--gnss-epoch", 2010, "--height-epoch", 2010)
    assert (run["gnss_frame"], run["gnss_frame_is_assumed"]) == ("NAD83(2011)", True)
    fitted = grid_named(colorado, "fitted")
    assert [getattr(fitted, key) for key in MEANING[:5]] == ["free", 2010, "free", 2010, "NAD83(2011)"]
    for extension in ("tif", "gtx", "isg"):
        file = colorado.folder / f"fitted.{extension}"
        colorado("export", "grid", "fitted", file, "--target-crs", "EPSG:5703")
        colorado("import", "grid", file, "--name", extension, "--kind", "height-reference")
        back = grid_named(colorado, extension)
        expected = replace(fitted, target_epsg=5703)
        assert [getattr(back, key) for key in MEANING] == [getattr(expected, key) for key in MEANING]
    assert grid_named(colorado, "tif").sd.values == pytest.approx(fitted.sd.values, abs=1e-7)
    again = ("import", "grid", colorado.folder / "fitted.gtx", "--name", "x", "--kind", "height-reference")
    assert "its epoch is 2010.0, not 2000" in colorado.refuses(*again, "--epoch", 2000)
    assert "its CRS is NAD83(2011), not ETRS89" in colorado.refuses(*again, "--crs", "EPSG:4258")
    with rasterio.open(colorado.folder / "fitted.tif") as tiff:
        assert tiff.crs.to_epsg() == 6319
    proj = pyproj.Transformer.from_pipeline(
        f"+proj=vgridshift +grids={colorado.folder}/fitted.tif +multiplier=-1"
    )
    assert proj.transform(-105.5, 39.5, 1984.5)[2] == pytest.approx(2000, abs=1e-5)


def test_a_fit_is_in_the_frame_of_its_points_unless_another_is_named(colorado):
    points = pd.read_csv(CASES / "us_fit.csv")
    rise_m = [itrf2014_to_nad83_m(*point, 2020) for point in points.iloc[:, 1:4].to_numpy()]
    points["ellipsoidal_height_m"] -= rise_m
    import_set(colorado, points, "itrf", "--crs", "EPSG:7912")
    fit(colorado, "global", points="itrf")
    colorado("export", "grid", "global", colorado.folder / "global.tif")
    with rasterio.open(colorado.folder / "global.tif") as tiff:
        assert tiff.crs.to_epsg() == 7912
    national = ("national", "--gnss-frame", "EPSG:6319")
    assert "have no epoch" in fit(colorado, *national, points="itrf", run=colorado.refuses)
    run = fit(colorado, *national, "--gnss-epoch", 2020, points="itrf")
    assert run["gnss_frame"] == "NAD83(2011)" and colorado("verify", run["run_id"])["verified"]
    assert grid_named(colorado, "national").sample(39.5, -105.5) == pytest.approx(-15.5, abs=2e-5)


def test_points_that_state_the_registrys_frame_are_transformed_and_not_relabelled(colorado):
    points = pd.read_csv(CASES / "us_fit.csv")
    import_set(colorado, points, "stated", "--crs", "EPSG:6319")
    fit(colorado, "to_itrf", "--gnss-frame", "EPSG:7912", "--gnss-epoch", 2010, points="stated")
    rise_m = np.mean([itrf2014_to_nad83_m(*point, 2010) for point in points.iloc[:, 1:4].to_numpy()])
    assert grid_named(colorado, "to_itrf").sample(39.5, -105.5) == pytest.approx(-15.5 - rise_m, abs=2e-5)


def test_state_plane_feet_in_convert_python_and_sql(colorado):
    colorado("import", "grid", CASES / "hybrid_nad83.tif", "--name", "hybrid", "--kind", "height-reference")
    colorado("publish", "--grid", "hybrid", "--system", "NAVD88", "--release", "1")
    reader = colorado.logged_in_as("reader")
    east, north = pyproj.Transformer.from_crs(6318, 6428, always_xy=True).transform(-105.5, 39.5)
    file = reader.file("plane.csv", f"northing,easting,ellipsoid height\n{north:.3f},{east:.3f},6561.667")
    command = ("convert", file, "--grid", "hybrid", "--crs", "EPSG:6428")
    assert "state no unit" in reader.refuses(*command)
    [point] = reader(*command, "--unit", "us-ft")["points"]
    assert point["height_m"] == pytest.approx(6561.667 * US_FOOT_M + 15, abs=1e-5)
    assert point["north_m"] == pytest.approx(north * US_FOOT_M, abs=1e-3)
    in_python = package.connect(reader.url).convert("hybrid", [north, 0], [east, 0], 2000, crs=6428)
    assert in_python.height_m.tolist() == pytest.approx([2015, np.nan], nan_ok=True)
    at = "SELECT api.convert_height_at('hybrid', ST_Point(%s, %s, %s), 2000)"
    assert reader.value(at, east, north, 6428) == 2015
    with pytest.raises(psycopg.errors.RaiseException, match="the point is in WGS 84"):
        reader.value(at, -105.5, 39.5, 4326)


def test_a_fit_across_180_degrees(colorado):
    """The Aleutians, with a geoid and points in longitudes of 0 to 360."""

    def truth(north, east):
        return 5 + 0.5 * (north - 52) + 0.3 * (east % 360 - 180)

    nodes = lattice(50, 54, 177, 183, 1, 1)
    write_grid(colorado.folder / "islands.gtx", GridFile(replace(nodes, values=truth(*nodes.nodes()))))
    colorado("import", "grid", colorado.folder / "islands.gtx", "--name", "islands", "--kind", "geoid")
    north, east = np.random.default_rng(2).uniform((51, 178.5), (53, 181.5), (8, 2)).T
    points = pd.DataFrame(
        {"benchmark": list("ABCDEFGH"), "latitude": north, "longitude": east, "height_m": 10}
    )
    tilt_m = 0.02 * (east - 180)
    import_set(colorado, points.assign(ellipsoidal_height_m=10 + truth(north, east) + tilt_m), "islands")
    method = ("--prediction", "trend", "--trend", "linear", "--spacing", 0.5, 0.5)
    rover = pd.DataFrame(
        {"latitude": 52, "longitude": [179.9, 180, -179.9, 180.1], "ellipsoidal_height_m": 0}
    )
    expected_m = -5 - 0.32 * np.array([-0.1, 0, 0.1, 0.1])
    for extent in [(), ("--extent", 51, 53, 178, -178)]:
        run = colorado(
            "fit-surface", "--set", "islands", "--geoid", "islands", "--name", "across", *method, *extent
        )
        assert run["columns"] < 12
        assert converted(colorado, rover, "across").height_m.tolist() == pytest.approx(expected_m, abs=1e-5)
    colorado("export", "grid", "across", colorado.folder / "across.tif")
    proj = pyproj.Transformer.from_pipeline(
        f"+proj=vgridshift +grids={colorado.folder}/across.tif +multiplier=-1"
    )
    assert proj.transform(rover.longitude, rover.latitude, np.zeros(4))[2] == pytest.approx(
        expected_m, abs=1e-5
    )


def test_points_in_two_frames_meet_in_the_registrys(colorado):
    points = pd.read_csv(CASES / "us_fit.csv").assign(frame="NAD83(2011)")
    points.loc[0, "ellipsoidal_height_m"] -= itrf2014_to_nad83_m(*points.iloc[0, 1:4], 2020)
    points.loc[0, "frame"] = "ITRF2014@2020"
    import_set(colorado, points, "mixed")
    mixed, plain = (fit(colorado, name, points=name)["misfit_mean_m"] for name in ("mixed", "marks"))
    assert mixed == pytest.approx(plain, abs=1e-5)
    assert grid_named(colorado, "mixed").sample(39.5, -105.5) == pytest.approx(-15.5, abs=2e-5)
    import_set(colorado, points.assign(frame=points.frame.mask(points.index == 1)), "unsaid")
    assert "F1 state no frame" in fit(colorado, "unsaid", points="unsaid", run=colorado.refuses)
