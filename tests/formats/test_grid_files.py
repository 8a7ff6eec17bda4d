import struct

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from registry.errors import RegistryError
from registry.formats.grids.contents import GridFile
from registry.formats.grids.reading import read_grid
from registry.formats.grids.writing import write_grid
from registry.surfaces.grid import Grid

SPOTS = ([59.91, 60.39, 69.65], [10.75, 5.32, 18.96])
WRITTEN = [".tif", ".gtx", ".gri", ".bin", ".isg"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("grids")


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_same(found, expected, tolerance):
    for name in ("south", "north", "west", "east"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), abs=1e-6)
    np.testing.assert_allclose(found.values, expected.values, rtol=0, atol=tolerance)


@st.composite
def grids(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    values = rng.uniform(-100, 80, (draw(st.integers(2, 9)), draw(st.integers(2, 35))))
    values.ravel()[1:][rng.random(values.size - 1) < draw(st.sampled_from([0, 0.3]))] = np.nan
    steps = st.sampled_from([1 / 120, 0.02, 1 / 12, 0.15, 1 / 3, 1.0])
    return Grid(draw(st.floats(-89, 80)), draw(st.floats(-179, 140)), draw(steps), draw(steps), values)


@pytest.mark.outside
@pytest.mark.parametrize(
    ("name", "kind", "unit", "expected"),
    [
        ("no_kv_HREF2018B_NN2000_EUREF89.tif", "height-reference", None, [39.1041, 45.0065, 31.1315]),
        ("HREF2018B_NN2000_EUREF89.bin", "height-reference", None, [39.1041, 45.0065, 31.1315]),
        ("no_kv_HREF2018B_NN54_NN2000.tif", "offset", None, [0.1578, -0.0940, -0.1216]),
        ("nkgrf03vel.01", "uplift", "mm/yr", [4.8628, 1.4940, 2.4552]),
        ("NKG2016_lev.tif", "uplift", "mm/yr", [4.6434, 1.5117, 2.5038]),
    ],
)
def test_spot_values_of_real_grids(outside, name, kind, unit, expected):
    grid = read_grid(outside / "grids" / name, kind, unit).grid
    np.testing.assert_allclose(grid.sample(*SPOTS), expected, rtol=0, atol=0.000051)


@pytest.mark.outside
def test_the_other_real_grids(outside):
    def read(name, *arguments):
        return read_grid(outside / "grids" / name, *arguments).grid

    old, new = read("nkgrf03vel.01", "velocity", "mm/yr"), read("eur_nkg_nkgrf17vel.tif", "velocity")
    # West of the uplift centre the ground moves west, and south of it south: that tells the bands apart.
    for model in (old, new):
        assert model.sample(64, 11, band=1) < -0.5 < model.sample(64, 11, band=0)
        assert model.sample(64, 21, band=2) == pytest.approx(10, abs=0.6)
    assert read("nkgrf03app.01", "uplift", "1e-6 mm/yr").sample(64, 21) == pytest.approx(8.3, abs=0.5)
    with rasterio.open(outside / "grids/nkgrf03vel_realigned_z.gtx") as peer:
        (expected,) = next(peer.sample([(21, 64)]))
    assert read("nkgrf03vel_realigned_z.gtx", "uplift", "mm/yr").sample(64, 21) == expected
    assert read("nkg2004g.01", "geoid").sample(59.91, 10.75) == pytest.approx(39.1, abs=0.2)
    assert read("SLOVRP2016-Koper.gri", "height-reference").sample(47, 13.0125) == pytest.approx(50.478)
    assert np.isnan(read("dk_kds_dvr90_evrf2019.tif", "offset").values).any()
    assert_same(read("example.1.isg", "geoid"), read("example.2.isg", "geoid"), 0)
    assert read("example.1.isg", "geoid").sample(41, 120) == 30.1234


@pytest.mark.parametrize("extension", WRITTEN)
@given(grid=grids())
def test_what_is_written_reads_back(folder, extension, grid):
    path = folder / f"again{extension}"
    write_grid(path, GridFile(grid, kind="geoid", unit="m"))
    assert_same(read_grid(path, "geoid").grid, grid, 4e-6)


@pytest.mark.parametrize("extension", [".tif", ".gtx", ".isg"])
def test_gdal_finds_our_nodes_where_we_put_them(folder, extension):
    grid = Grid(58, 5, 0.25, 0.5, np.array([[1, 2, 3], [4, np.nan, 6], [7, 8, 9.0]]))
    write_grid(folder / f"peer{extension}", GridFile(grid, kind="geoid", unit="m"))
    with rasterio.open(folder / f"peer{extension}") as peer:
        assert peer.xy(0, 0) == pytest.approx((5, 58.5))
        np.testing.assert_array_equal(peer.read(1, masked=True).filled(np.nan), grid.values[0, ::-1])


@given(grid=grids(), separator=st.sampled_from([" ", "\t", ",", ", ", ";"]), seed=st.integers(0, 99))
def test_xyz_in_any_order(folder, grid, separator, seed):
    nodes = np.column_stack([part.ravel() for part in (*grid.nodes(), grid.values)])
    lines = [
        separator.join(f"{x:.8f}" for x in node) for node in np.random.default_rng(seed).permutation(nodes)
    ]
    found = read_grid(saved(folder, "any.xyz", "\n".join(lines)), "geoid", "m", axis_order="lat-lon")
    assert_same(found.grid, grid, 1e-8)


@pytest.mark.parametrize(
    "content",
    [
        "lon;lat;N\r\n10,0;60,0;1,5\r\n11,0;60,0;2,5\r\n10,0;61,0;−3,5\r\n".encode("utf-16"),
        "2016 model\nlatitude longitude value\n\n60 10 1.5\n60 11 2.5\n61 10 -3.5\n61 11 9999\n",
    ],
)
def test_xyz_as_people_save_it(folder, content):
    found = read_grid(saved(folder, "saved.txt", content), "geoid", "m").grid
    assert_same(found, Grid(60, 10, 1, 1, np.array([[1.5, 2.5], [-3.5, np.nan]])), 0)


# rasterio cannot log a complaint of GDAL's that quotes bytes outside UTF-8.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("extension", [*WRITTEN, ".xyz"])
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(folder, extension, data):
    path = folder / f"damaged{extension}"
    if extension == ".xyz":
        path.write_text("60 10 1\n60 11 2\n61 10 3\n61 11 4\n")
    else:
        write_grid(path, GridFile(Grid(60, 10, 1, 1, np.ones((3, 3))), kind="geoid", unit="m"))
    content = bytearray(path.read_bytes())
    junk = st.binary(max_size=8) | st.sampled_from([b"nan", b"inf", b"1e308", b"-", b"0", b" ", b"\xff\x7f"])
    start, replacement = data.draw(st.integers(0, len(content))), data.draw(junk)
    content[start : start + data.draw(st.sampled_from([0, len(replacement), 9999]))] = replacement
    try:
        values = read_grid(saved(folder, path.name, bytes(content)), "geoid", "m").grid.values
    except RegistryError as error:
        assert str(error).startswith(path.name)
    else:
        assert np.nanmax(np.abs(values)) <= 130


@given(grid=grids(), data=st.data())
def test_gravsoft_rows_may_be_wrapped_anyhow(folder, grid, data):
    words = [grid.south, grid.north, grid.west, grid.east, grid.dlat, grid.dlon]
    words += np.nan_to_num(grid.values[0, ::-1], nan=9999).ravel().tolist()
    blanks = data.draw(st.lists(st.sampled_from([" ", "\t", "\n", " \r\n\n"]), min_size=1, max_size=9))
    text = "".join(f"{word!r}{blanks[place % len(blanks)]}" for place, word in enumerate(words))
    assert_same(read_grid(saved(folder, "wrapped.gri", text), "geoid").grid, grid, 0)


def test_a_small_tiff_of_a_huge_grid_is_refused(folder):
    profile = {
        "height": 20_000,
        "width": 20_000,
        "count": 1,
        "dtype": "float32",
        "tiled": True,
        "sparse_ok": True,
    }
    transform = rasterio.Affine(0.001, 0, 0, 0, -0.001, 60)
    rasterio.open(folder / "huge.tif", "w", transform=transform, **profile).close()
    with pytest.raises(RegistryError, match="past the limit"):
        read_grid(folder / "huge.tif", "geoid", "m")


def test_a_correction_to_a_geoid_cannot_pass_for_one(folder):
    write_grid(
        folder / "correction.tif", GridFile(Grid(60, 10, 1, 1, np.ones((2, 2))), kind="geoid-correction")
    )
    assert read_grid(folder / "correction.tif", "geoid-correction").grid.sample(60, 10) == 1
    with pytest.raises(RegistryError, match="its kind is geoid-correction"):
        read_grid(folder / "correction.tif", "geoid")


def test_rounded_gravsoft_steps_follow_from_the_count(folder):
    path = saved(folder, "rounded.gri", "50 70 10 11 0.0167 1\n" + "1 2\n" * 1201)
    assert read_grid(path, "geoid").grid.dlat == pytest.approx(1 / 60, abs=1e-15)


def test_gtx_longitudes_past_180_are_western(folder):
    path = saved(folder, "west.gtx", struct.pack(">4d2i4f", 60, 350, 1, 1, 2, 2, 1, 2, 3, -88.8888))
    assert_same(read_grid(path, "geoid").grid, Grid(60, -10, 1, 1, np.array([[1, 2], [3, np.nan]])), 0)


@pytest.mark.parametrize("extension", [".tif", ".bin"])
def test_velocities_keep_their_bands(folder, extension):
    grid = Grid(60, 10, 1, 1, np.arange(12.0).reshape(3, 2, 2))
    path = folder / f"velocity{extension}"
    write_grid(path, GridFile(grid, kind="velocity", unit="mm/yr"))
    assert_same(read_grid(path, "velocity", "mm/yr").grid, grid, 0)
    np.testing.assert_array_equal(read_grid(path, "uplift", "mm/yr").grid.values[0], grid.values[2])
    with pytest.raises(RegistryError, match="says that its bands are"):
        read_grid(path, "velocity", "mm/yr", "une")


def test_a_plain_tiff_must_be_told_its_unit_and_band_order(folder):
    layout = {"width": 2, "height": 2, "count": 3, "transform": rasterio.Affine(1, 0, 9.5, 0, -1, 61.5)}
    with rasterio.open(folder / "plain.tif", "w", dtype="int16", **layout) as tiff:
        tiff.write(np.arange(1, 4).reshape(3, 1, 1) * np.ones((2, 2), int))
        tiff.scales = [0.001] * 3
    with pytest.raises(RegistryError, match="--band-order"):
        read_grid(folder / "plain.tif", "velocity", "m/yr")
    with pytest.raises(RegistryError, match="does not state its unit"):
        read_grid(folder / "plain.tif", "velocity", band_order="enu")
    with pytest.raises(RegistryError, match="Is the unit m/yr"):
        read_grid(folder / "plain.tif", "velocity", "mm/yr", "enu")
    grid = read_grid(folder / "plain.tif", "velocity", "m/yr", "enu").grid
    assert [grid.sample(60, 10, band=band) for band in range(3)] == pytest.approx([2, 1, 3])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gri", "60 61 10 11 1 1\n1 2\n3", "4 nodes, but 3 values"),
        ("a.gri", "60 61 10 11 1 1\n1 2\n3 x", "Line 3 has 'x'"),
        ("a.gri", "6600000 6601000 500000 501000 1000 1000\n1 32\n1 2 3 4", "UTM"),
        ("a.gri", "60 61 10 11 1 1\n1 2 3 -999", "-999 m at 60, 11 is impossible.*--nodata"),
        ("a.gri", "0 80 0 80 0.001 0.001\n1", "past the limit of 100,000,000"),
        ("a.gtx", struct.pack(">4d2i", 0, 0, 1e-5, 1e-5, 2**30, 2**30), "past the limit"),
        ("a.bin", struct.pack("<i6d3i", 777, 0, 80, 0, 80, 1e-6, 1e-6, 0, 0, 0), "past the limit"),
        ("a.isg", "begin_of_head\nnrows = 99999\nncols = 99999\nend_of_head\n", "past the limit"),
        ("a.bin", struct.pack("<i6d3i32i", 774, 60, 61, 10, 11, 1, 1, *[1] * 35), "does not state its unit"),
        ("a.xyz", "60 10 1\n60 11 2\n61 10 3\n", "does not state its unit"),
        ("a.xyz", "60 10 1\n60 11 2\n61 10 3\n60 11 5\n", "60, 11 is given more than once"),
        ("a.xyz", "60 10 1\n61 11 2\n62.4 10 3\n", "not evenly spaced"),
        ("a.xyz", "60 10 1\n60 11\n", "Line 2 has 2 fields"),
        ("a.tif", "", "empty"),
        ("a.dat", b"\0\1\2", "format is unknown"),
    ],
)
def test_bad_files_are_refused_with_the_cause(folder, name, content, message):
    with pytest.raises(RegistryError, match=message):
        read_grid(saved(folder, name, content), "geoid")


def test_the_users_answers_are_used_but_cannot_overrule_the_file(folder):
    path = saved(folder, "cm.gri", "60 61 10 11 1 1\n20 30 40 -999")
    found = read_grid(path, "offset", "cm", nodata=-999)
    np.testing.assert_allclose(found.grid.values[0], [[0.4, np.nan], [0.2, 0.3]])
    with pytest.raises(RegistryError, match="too much for an offset"):
        read_grid(path, "offset", nodata=-999)
    write_grid(folder / "offset.tif", found)
    with pytest.raises(RegistryError, match="its kind is offset, not geoid"):
        read_grid(folder / "offset.tif", "geoid")
    with pytest.raises(RegistryError, match="its unit is metre, not cm"):
        read_grid(folder / "offset.tif", "offset", "cm")


@pytest.mark.parametrize(
    ("kind", "peak", "unit"),
    [
        *[("uplift", peak, None) for peak in (0.009, 0.9, 90)],
        *[("geoid", peak, None) for peak in (0.4, 4000)],
        ("offset", 9, None),
        ("uplift", -9, "mm/yr"),
        ("geoid", 40, "m"),
    ],
)
def test_an_unstated_unit_is_read_only_from_values_that_show_it(folder, kind, peak, unit):
    path = saved(folder, "a.xyz", f"60 10 {peak}\n60 11 0\n61 10 0\n")
    if unit is None:
        with pytest.raises(RegistryError, match="does not state its unit"):
            read_grid(path, kind)
    else:
        found = read_grid(path, kind)
        assert (found.inferred_unit, found.grid.sample(60, 10)) == (unit, peak)
        assert read_grid(path, kind, unit).inferred_unit is None
