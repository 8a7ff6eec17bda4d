"""The grids in tests/cases/grids, which release 0001 got wrong, each with its right result."""

import re
from pathlib import Path

import numpy as np
import pytest

from support.surfaces import grid_named

CASES = Path(__file__).parents[1] / "cases" / "grids"


@pytest.fixture(scope="module")
def office(module_registry):
    module_registry(*importing("hybrid_nad83.tif"))
    return module_registry


def importing(file, *options, kind="height-reference"):
    return ("import", "grid", CASES / file, "--name", file, "--kind", kind, *options)


def converting(points, grid, *options):
    return ("convert", CASES / points, "--grid", grid, *options)


def heights(done, column="height_m"):
    return [point[column] for point in done["points"]]


def test_points_that_state_no_frame_are_taken_to_be_in_the_grids(office):
    done = office(*converting("us_point.csv", "hybrid_nad83.tif"))
    assert heights(done) == [2015.0]
    assert "in NAD83(2011), and the points are taken to be in it" in done["warnings"][0]


def test_points_in_another_frame_are_transformed_at_their_epoch_or_refused(office):
    in_itrf = converting("us_point.csv", "hybrid_nad83.tif", "--crs", "EPSG:7912")
    assert "--gnss-epoch" in office.refuses(*in_itrf)
    done = office(*in_itrf, "--gnss-epoch", 2010)
    assert heights(done) == pytest.approx([2015.873], abs=5e-4)
    assert heights(done, "frame_shift_m") == pytest.approx([0.873], abs=5e-4)
    assert "ITRF2014 to NAD83(2011)" in done["notes"][0]
    in_wgs84 = converting("us_point.csv", "hybrid_nad83.tif", "--crs", "EPSG:4326", "--gnss-epoch", 2010)
    assert "made for the frame NAD83(2011), and the points are in WGS 84" in office.refuses(*in_wgs84)


def test_an_offset_is_looked_up_in_its_own_datum(office):
    office(*importing("offset_mgi.tif", kind="offset"))
    for options in [("--crs", "EPSG:4312"), ()]:
        done = office(*converting("mgi_point.csv", "offset_mgi.tif", *options))
        assert heights(done, "height_to_m") == [500.1]
        assert len(done["warnings"]) == (not options)


def test_heights_in_feet(office):
    column = ("--column", "ellipsoidal_height_m=ellipsoidal height (ftUS)")
    for options in (column, ()):
        done = office(*converting("us_point_ftus.csv", "hybrid_nad83.tif", *options))
        assert heights(done) == pytest.approx([2015.0], abs=2e-4)


def test_an_option_never_overrules_a_grids_feet(office):
    assert "its unit is US survey foot, not m" in office.refuses(*importing("geoid_usft.tif", "--unit", "m"))
    assert "its unit is feet, not m" in office.refuses(*importing("geoid_feet.isg", "--unit", "m"))
    office(*importing("geoid_usft.tif"))
    office(*importing("geoid_feet.isg"))
    done = office(*converting("us_point.csv", "geoid_usft.tif"))
    assert heights(done) == pytest.approx([2000 + 60 * 1200 / 3937], abs=1e-5)
    assert grid_named(office, "geoid_feet.isg").sample(-36, -70) == pytest.approx(20 * 0.3048)


@pytest.mark.parametrize(
    ("grid", "options", "kind", "points", "column", "expected"),
    [
        ("isg_360_rows.isg", (), "height-reference", "isg_points.csv", "height_m", [79.7, 62.3]),
        ("offset_mm.gtx", ("--unit", "mm"), "offset", "offset_points.csv", "height_to_m", [100.85, 101.3]),
        ("hybrid_with_sd.tif", (), "height-reference", "au_point.csv", "surface_sd_m", [0.08]),
    ],
)
def test_converted(office, grid, options, kind, points, column, expected):
    office(*importing(grid, *options, kind=kind))
    assert heights(office(*converting(points, grid)), column) == pytest.approx(expected, abs=1e-5)


def test_the_order_of_xyz_columns_is_asked_for(office):
    assert "--axis-order" in office.refuses(*importing("lonlat.xyz"))
    office(*importing("lonlat.xyz", "--axis-order", "lon-lat"))
    assert heights(office(*converting("ng_point.csv", "lonlat.xyz"))) == [75.0]


def test_isg_steps_in_minutes(office):
    office(*importing("isg_minutes.isg"))
    assert grid_named(office, "isg_minutes.isg").sample(39 + 1 / 60, -106 + 1 / 60) == pytest.approx(-15.5)


@pytest.mark.parametrize(
    ("file", "options", "kind", "corners", "value"),
    [
        ("ngs.bin", (), "height-reference", (39, 42, -106, -103), -20),
        ("esri.asc", ("--unit", "m"), "offset", (50, 51, 10, 11), 0.1),
    ],
)
def test_ngs_and_esri(office, file, options, kind, corners, value):
    office(*importing(file, *options, kind=kind))
    grid = grid_named(office, file)
    assert (grid.south, grid.north, grid.west, grid.east) == corners
    assert (grid.values == value).all() and grid.geographic_epsg is None


def test_the_advised_nodata_works(office):
    command = importing("velocity_one_bad_node.tif", kind="velocity")
    office(*command, *re.search(r"--nodata [^;]+", office.refuses(*command)).group().split())
    assert np.isnan(grid_named(office, "velocity_one_bad_node.tif").values).sum() == 1
