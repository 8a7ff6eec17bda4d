"""Grids as other countries and programs write them. Each file is built here from its format's description."""

import struct

import numpy as np
import pyproj
import pytest
import rasterio

from registry.errors import RegistryError
from registry.formats.grids.contents import GridFile
from registry.formats.grids.reading import read_grid
from registry.formats.grids.writing import write_grid
from registry.surfaces.grid import Grid

SOUTH_FIRST = np.array([[1.0, 2, 3], [4, 5, 6]])


@pytest.fixture
def read(tmp_path):
    def read(name, content, kind="geoid", *arguments, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_grid(tmp_path / name, kind, *arguments, **options)

    return read


def corners(grid):
    return pytest.approx([grid.south, grid.north, grid.west, grid.east], abs=1e-9)


def tiff(bands, crs="EPSG:4258"):
    """``bands`` has a value and a unit for each name."""
    layout = {
        "width": 2,
        "height": 2,
        "count": len(bands),
        "transform": rasterio.Affine(1, 0, 9.5, 0, -1, 61.5),
    }
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", dtype="float64", crs=crs, **layout) as file:
            file.write(np.array([np.broadcast_to(value, (2, 2)) for value, _ in bands.values()], float))
            file.descriptions, file.units = list(bands), [unit for _, unit in bands.values()]
        return memory.read()


@pytest.mark.parametrize("order", "<>")
def test_ngs_in_either_byte_order(read, order):
    found = read("g2018u0.bin", struct.pack(f"{order}4d3i6f", 39, 254, 0.5, 1, 2, 3, 1, *SOUTH_FIRST.ravel()))
    assert corners(found.grid) == [39, 39.5, -106, -104] and (found.grid.values[0] == SOUTH_FIRST).all()
    assert found.geographic_epsg is None


def test_ngs_up_to_the_pole(read):
    found = read("arctic.bin", struct.pack("<4d3i6f", 89, 179, 1, 1, 2, 3, 1, *SOUTH_FIRST.ravel()))
    assert found.grid.sample(89.5, -179.5) == pytest.approx(4)


def nodes(heading, north=39, east=-106, value=-60):
    return "\n".join([heading, *(f"{north + k // 2} {east + k % 2} {value}" for k in range(4))])


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        ("lat lon N(ft)", 0.3048),
        ("latitude,longitude,geoid_ftUS", 1200 / 3937),
        ("lat lon height in US survey feet", 1200 / 3937),
        ('"lat" "lon" "N [cm]"', 0.01),
        ("# X=lat, Y=lon, offset_mm", 0.001),
        ("lat;lon;N\n(deg);(deg);(cm)", 0.01),
    ],
)
def test_an_xyz_heading_states_the_unit(read, heading, metres):
    assert read("a.xyz", nodes(heading)).grid.sample(39.5, -105.5) == pytest.approx(-60 * metres, abs=1e-9)
    with pytest.raises(RegistryError, match="says that its unit is"):
        read("a.xyz", nodes(heading), "geoid", "m")


def test_a_remark_above_an_xyz_grid_states_no_unit(read):
    for remark in ("Geoid, good to a few cm", "# lat lon N, accuracy 5 cm"):
        assert read("a.xyz", nodes(remark), "geoid", "m").grid.sample(39.5, -105.5) == -60
    assert read("a.xyz", nodes("lat lon up_mm"), "uplift", "mm/yr").grid.sample(39.5, -105.5) == -60


def test_xyz_in_iceland_needs_no_heading_and_a_surveyors_x_may_be_north(read):
    assert read("a.xyz", nodes("", 64, -20, 66)).grid.sample(64.5, -19.5) == 66
    assert read("a.xyz", nodes("X Y Z", 60, 10, 40), axis_order="lat-lon").grid.sample(60.5, 10.5) == 40


@pytest.mark.parametrize(("driver", "name"), [("GTiff", "a.tif"), ("GTX", "a.gtx"), ("AAIGrid", "a.asc")])
def test_gdals_files_keep_a_compound_crs_that_has_no_code_and_its_feet(tmp_path, driver, name):
    layout = {"width": 2, "height": 2, "count": 1, "transform": rasterio.Affine(1, 0, -106.5, 0, -1, 40.5)}
    with rasterio.open(tmp_path / name, "w", driver, dtype="float32", crs="EPSG:6318+6360", **layout) as file:
        file.write(np.full((1, 2, 2), -60, "float32"))
    found = read_grid(tmp_path / name, "geoid")
    assert (found.geographic_epsg, found.implied_frame) == (6318, "NAD83(2011)")
    assert found.grid.sample(39.5, -105.5) == pytest.approx(-60 * 1200 / 3937, abs=1e-9)


def byn(order="<", size=4, part=0, potential=62636856.0):
    bounds = struct.pack("<4i4hd", 45 * 3600, 46 * 3600, -76 * 3600, -75 * 3600, 3600, 1800, 0, 1, 1000)
    meaning = struct.pack(
        "<2h4x6h2d2hf4x", size, 1, part, 2, 1, 0, order == "<", 0, potential, 3.986e14, 2, 0, 2010
    )
    missing = 9_999_000 if size == 4 else 32767
    return (
        bounds
        + meaning
        + struct.pack(f"{order}6{'i' if size == 4 else 'h'}", 4000, 5000, missing, 1000, 2000, -3000)
    )


@pytest.mark.parametrize(("order", "size"), [("<", 4), (">", 4), (">", 2)])
def test_byn_with_what_its_header_says(read, order, size):
    found = read("a.byn", byn(order, size))
    assert corners(found.grid) == [45, 46, -76, -75]
    np.testing.assert_allclose(found.grid.values[0], [[1, 2, -3], [4, 5, np.nan]])
    stated = (found.implied_frame, found.target_epsg, found.tide_system, found.gnss_epoch)
    assert stated == ("NAD83(CSRS)", 5713, "zero", 2010)
    assert read("a.byn", byn(order, size, potential=0)).tide_system is None


def test_esri_with_corners_a_rounded_step_and_a_prj(read, tmp_path):
    (tmp_path / "a.prj").write_text(pyproj.CRS(4312).to_wkt("WKT1_ESRI"))
    header = "NCOLS 600;NROWS 2;XLLCORNER 9.991667;YLLCORNER 46.991667;CELLSIZE 0.016667;NODATA_value -99;"
    header = header.replace(";", "\r\n")
    found = read("a.asc", header + "-99 " + "47.123456 " * 599 + "\r\n" + "46 " * 600, "geoid", "m")
    assert corners(found.grid) == [47, 47 + 1 / 60, 10, 20 - 1 / 60] and found.geographic_epsg == 4312
    np.testing.assert_array_equal(found.grid.values[0, :, :2], [[46, 46], [np.nan, 47.123456]])


@pytest.mark.parametrize(
    ("version", "lat", "lon", "step", "expected"),
    [
        ("2.0", "40 46", "10 10.0333", "0.0167", [40, 46, 10, 10 + 1 / 30]),
        ("1.0", "39.991667 46.008333", "9.991667 10.041667", "0.0166", [40, 46, 10, 10 + 1 / 30]),
        ("2.0", "40°00' 46°00'", "179°59' -179°59'", "1'", [40, 46, 180 - 1 / 60, 180 + 1 / 60]),
        ("2.0", "40° 43°", "-0°00'30\" 0°00'30\"", '30"', [40, 43, -1 / 120, 1 / 120]),
    ],
)
def test_isg_bounds_and_steps(read, version, lat, lon, step, expected):
    names = (
        "lat min",
        "lat max",
        "lon min",
        "lon max",
        "delta lat",
        "delta lon",
        "nrows",
        "ncols",
        "ISG format",
    )
    values = (*lat.split(), *lon.split(), step, step, 361, 3, version)
    header = "".join(f"{name} = {value}\n" for name, value in zip(names, values, strict=True))
    found = read("a.isg", f"begin_of_head\nref frame : ITRF2014\n{header}end_of_head\n" + "9 9 9\n" * 361)
    assert corners(found.grid) == expected and found.implied_frame == "ITRF2014"


@pytest.mark.parametrize(
    ("heading", "line", "west", "is_told"),
    [
        ("", "{east} {north} 9", 10, True),
        ("", "{north} {east} 9", 10, True),
        ("", "{east} {north} 9", -106, False),
        ("X Y Z\n", "{east} {north} 9", 61, False),
        ("lat,lon,N\n", "{north},{east},9", 61, False),
        ("", "{north} {east} 9", 179, False),
    ],
)
def test_xyz_in_either_order(read, heading, line, west, is_told):
    nodes = [
        line.format(north=north, east=(west + k + 180) % 360 - 180) for north in (60, 61) for k in range(3)
    ]
    found = read("a.xyz", heading + "\n".join(nodes), "geoid", "m")
    assert corners(found.grid) == [60, 61, west, west + 2] and bool(found.warnings) == is_told


def test_large_values_are_nodata_in_metres_but_not_in_millimetres(read):
    content = struct.pack(">4d2i6f", 60, 10, 1, 1, 2, 3, 1, 1300, -88.8888, -9999, -32768, -2147479936)
    np.testing.assert_allclose(
        read("a.gtx", content, "offset", "mm").grid.values.ravel(), [0.001, 1.3, *[np.nan] * 4]
    )
    np.testing.assert_allclose(read("a.gtx", content, "offset").grid.values.ravel(), [1, *[np.nan] * 5])


@pytest.mark.parametrize(
    ("stated", "given", "value", "expected"),
    [
        ("Foot_US", "ftUS", 300, 300 * 1200 / 3937),
        ("ft", "us-ft", 300, 300 * 1200 / 3937),
        ("international foot", "ft", 300, 91.44),
        (None, "intl-ft", 300, 91.44),
        ("feet", None, 100, 30.48),
        ("centimeters", None, 300, 3),
        ("ft", None, 300, "does not say which"),
        ("US survey foot", "intl-ft", 300, "its unit is US survey foot, not intl-ft"),
        ("fathom", "m", 30, "its unit is fathom"),
    ],
)
def test_units(read, stated, given, value, expected):
    content = tiff({"geoid_undulation": (value, stated)})
    if isinstance(expected, str):
        with pytest.raises(RegistryError, match=expected):
            read("a.tif", content, "geoid", given)
    else:
        assert read("a.tif", content, "geoid", given).grid.sample(60, 10) == pytest.approx(expected, abs=1e-9)


def test_accuracy_bands_follow_their_values_and_have_their_own_unit(read):
    bands = {f"{way}_velocity": (k + 3, "mm/yr") for k, way in enumerate(("east", "north", "up"))}
    bands |= {f"{way}_velocity_accuracy": (k + 1, "mm/yr") for k, way in enumerate(("up", "east", "north"))}
    assert read("a.tif", tiff(bands), "velocity").sd.values[:, 0, 0].tolist() == [3, 2, 1]
    assert read("a.tif", tiff(bands), "uplift").sd.values[:, 0, 0].tolist() == [1]
    found = read("a.tif", tiff({"uncertainty": ([[8, 0], [-1, 8]], "cm"), "N": (40, "m")}))
    np.testing.assert_allclose(found.sd.values[0], [[np.nan, 0.08], [0.08, np.nan]])


def test_a_side_file_speaks_only_for_the_grid_that_it_was_written_with(tmp_path):
    path, grid = tmp_path / "a.gri", Grid(60, 10, 1, 1, SOUTH_FIRST)
    contents = GridFile(grid, name="<a&b>", kind="uplift", unit="mm/yr", rate_type="apparent")
    write_grid(path, contents, with_side_file=True)
    assert read_grid(path, "uplift").rate_type == "apparent"
    with pytest.raises(RegistryError, match="its kind is uplift"):
        read_grid(path, "geoid")
    write_grid(path, GridFile(Grid(60, 10, 1, 1, 2 * SOUTH_FIRST)))
    with pytest.raises(RegistryError, match="written for another file"):
        read_grid(path, "uplift")


ESRI = "ncols 2\nnrows 2\nxllcenter 10\nyllcenter {}\ncellsize 1\n"


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.asc", ESRI.format(50) + "1 2\n3 x", {}, "Line 7 has 'x'"),
        ("a.asc", ESRI.format(50) + "1 2\n3 4 5", {}, "4 nodes, but 5 values"),
        ("a.asc", ESRI.format(6600000) + "1 2\n3 4", {}, "UTM"),
        ("a.asc", ESRI.format(50) + "1 2\n3 4", {"axis_order": "lon-lat"}, "is for XYZ"),
        ("a.xyz", "lon lat N\n10 60 1\n11 61 2", {"axis_order": "lat-lon"}, "its columns are lon-lat"),
        ("a.xyz", "lon,lat,N\nn/a,60.0,1.5\n11.0,61.0,2.5", {}, "Line 2 is neither"),
        ("a.byn", byn()[:-4], {}, "take 104 bytes"),
        ("a.byn", byn()[:46] + b"\2" + byn()[47:], {}, "ellipsoid number 2"),
        ("a.xyz", nodes("N,longitude,latitude"), {}, "last column is a coordinate"),
        ("a.err", byn(part=1), {}, "standard errors"),
        ("a.bin", struct.pack("<4d3i5f", 39, 254, 1, 1, 2, 3, 1, *range(5)), {}, "nor a whole NGS grid"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals(read, name, content, options, message):
    with pytest.raises(RegistryError, match=message):
        read(name, content, "geoid", "m", **options)
