"""Synthetic terrain models, compared with PROJ in every cell."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from pyproj import CRS, Transformer

from registry.exports.map_data import terrain
from registry.surfaces.grid import Grid
from registry.surfaces.refining import refined
from support.map_data import by_proj

NORTH_UP = Affine(10, 0, 554_000, 0, -10, 6_651_000)
OVER_THE_HOLE = Affine(25, 0, 564_000, 0, -25, 6_660_000)
HEIGHTS = np.random.default_rng(18).uniform(1, 1000, (200, 300))


def model(path, values, *, transform=NORTH_UP, crs="EPSG:25832", prepare=lambda file: None, **options):
    rows, columns = values.shape
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype, **options) as file:
        prepare(file)
        file.write(values, 1)
    return path


def shifts(gtx, transform=NORTH_UP, crs=25832):
    rows, columns = np.indices(HEIGHTS.shape) + 0.5
    a, b, c, d, e, f = transform[:6]
    return by_proj(gtx, a * columns + b * rows + c, d * columns + e * rows + f, crs)


def heights(path):
    with rasterio.open(path) as file:
        return (file.read(1, masked=True).astype(float) * file.scales[0] + file.offsets[0]).filled(np.nan)


def assert_within_a_tenth_of_a_millimetre(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("transform", "crs"),
    [
        (NORTH_UP, 25832),
        (Affine(0.8, 0.6, 555_700, 0.6, -0.8, 6_650_700), 25832),
        (Affine(0.0003, 0, 9.95, 0, 0.0002, 59.95), 4258),
    ],
)
def test_every_cell_agrees_with_proj(convert, tmp_path, monkeypatch, transform, crs):
    monkeypatch.setattr(terrain, "_BLOCK_CELLS", 20_000)
    layout = {"tiled": True, "blockxsize": 64, "blockysize": 64}
    old = model(tmp_path / "a.tif", HEIGHTS.astype("f4"), transform=transform, crs=f"EPSG:{crs}", **layout)
    new = convert(old, grid="href")
    assert_within_a_tenth_of_a_millimetre(heights(new), heights(old) - shifts(convert.href, transform, crs))
    assert "already in NN2000" in convert.refuses(new, grid="href")
    back = convert(new, "--inverse", grid="href")
    assert_within_a_tenth_of_a_millimetre(heights(back), heights(old))
    assert "already in ellipsoidal" in convert.refuses(back, "--inverse", grid="href")


@pytest.mark.parametrize("layout", ["GTiff", "COG"])
def test_all_else_is_kept_and_overviews_are_rebuilt(convert, tmp_path, layout):
    def prepare(file):
        file.update_tags(AREA_OR_POINT="Point", OWNER="Town")
        file.update_tags(ns="survey", YEAR="2020")
        file.update_tags(1, STATISTICS_MAXIMUM=1000, SOURCE="laser")
        file.descriptions = ("ground",)

    values = np.where(HEIGHTS < 20, -9999, HEIGHTS).astype("f4")
    options = {"nodata": -9999, "compress": "lzw", "predictor": 3}
    old = model(tmp_path / "a.tif", values, crs="EPSG:25832+5776", prepare=prepare, **options)
    with rasterio.open(old, "r+") as file:
        file.build_overviews([2, 4])
    if layout == "COG":
        rasterio.shutil.copy(old, old := tmp_path / "b.tif", driver="COG", predictor="YES", blocksize=128)
    new = convert(old)
    expected = heights(old) + shifts(convert.shift)
    assert_within_a_tenth_of_a_millimetre(heights(new), expected)
    with rasterio.open(old) as before, rasterio.open(new) as after:
        assert {**after.profile, "crs": 0} == {**before.profile, "crs": 0}
        assert [part.to_epsg() for part in CRS(after.crs.to_wkt()).sub_crs_list][1] == 5941
        for domain in (None, "survey", "IMAGE_STRUCTURE"):
            assert after.tags(ns=domain) == before.tags(ns=domain)
        assert (after.tags(1), after.descriptions, after.overviews(1)) == (
            {"SOURCE": "laser"},
            ("ground",),
            [2, 4],
        )
    with rasterio.open(new, overview_level=0) as overview:
        means = np.nanmean(expected.reshape(100, 2, 150, 2), axis=(1, 3))
        np.testing.assert_allclose(overview.read(1), means, rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("kind", "scale", "offset", "unit", "metres"),
    [
        ("i2", 1, 0, None, 1),
        ("u2", 0.02, -100, "m", 1),
        ("i4", 1, 0, "cm", 0.01),
        ("f4", 1, 0, "US survey foot", 1200 / 3937),
    ],
)
def test_whole_numbers_scales_and_units_lose_nothing(convert, tmp_path, kind, scale, offset, unit, metres):
    def prepare(file):
        file.scales, file.offsets, file.units = (scale,), (offset,), (unit or "",)

    values = np.where(HEIGHTS < 20, 0, (HEIGHTS / metres - offset) / scale).astype(kind)
    old = model(tmp_path / "a.tif", values, prepare=prepare, nodata=0, compress="deflate", predictor=2)
    new = convert(old)
    assert_within_a_tenth_of_a_millimetre(
        heights(new) * metres, heights(old) * metres + shifts(convert.shift)
    )
    with rasterio.open(new) as file:
        assert CRS(file.crs.to_wkt()).axis_info[2].unit_conversion_factor == pytest.approx(metres, rel=1e-9)
    assert_within_a_tenth_of_a_millimetre(heights(convert(new, "--inverse")) * metres, heights(old) * metres)


@pytest.mark.parametrize(("top_m", "kind"), [(2000, "float32"), (2469, "float64")])
def test_mountains_are_widened_where_float32_would_round_them(convert, tmp_path, monkeypatch, top_m, kind):
    monkeypatch.setattr(terrain, "_BLOCK_CELLS", 20_000)
    values = np.where(HEIGHTS < 20, -9999.9, np.linspace(1, top_m, 200)[:, None]).astype("f4")
    old = model(tmp_path / "a.tif", values, nodata=-9999.9, compress="deflate")
    new = convert(old)
    assert_within_a_tenth_of_a_millimetre(heights(new), heights(old) + shifts(convert.shift))
    with rasterio.open(new) as file:
        assert (file.dtypes[0], convert.said["converted"]) == (kind, (HEIGHTS >= 20).sum())


@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_the_epoch_is_used_and_kept_with_the_xml_metadata(convert, tmp_path, driver):
    described = """<VRTDataset rasterXSize="1" rasterYSize="1"><SRS coordinateEpoch="2024.5">EPSG:7912</SRS>
        <GeoTransform>9.9999, 0.0002, 0, 60.0001, 0, -0.0002</GeoTransform>
        <Metadata domain="xml:XMP" format="xml"><owner>Ærø</owner></Metadata>
        <VRTRasterBand dataType="Float32" band="1"><Offset>140</Offset></VRTRasterBand></VRTDataset>"""
    rasterio.shutil.copy(described, old := tmp_path / "a.tif", driver=driver, copy_src_mdd="YES")
    (tmp_path / "a.tif.xml").write_text("<metadata/>")
    new = convert(old, grid="framed")
    east, north, h, _ = Transformer.from_crs(7912, 7931, always_xy=True).transform(10, 60, 140, 2024.5)
    assert_within_a_tenth_of_a_millimetre(heights(new), h - by_proj(convert.href, east, north, 4258))
    rasterio.shutil.copy(new, shown := tmp_path / "shown.vrt", driver="VRT", copy_src_mdd="YES")
    assert all(own in shown.read_text("utf-8") for own in ('coordinateEpoch="2024.5"', "<owner>Ærø</owner>"))
    assert new.with_suffix(".tif.xml").read_text() == "<metadata/>"


def test_cells_outside_are_refused_or_emptied_and_masked_ones_are_no_matter(convert, tmp_path):
    old = model(tmp_path / "a.tif", HEIGHTS, transform=OVER_THE_HOLE)
    assert "outside the valid area" in convert.refuses(old)
    found = heights(convert(old, "--allow-outside"))
    # The four cells round the missing node are 2.2 km by 2.2 km.
    is_empty = np.isnan(found)
    assert is_empty.sum() == convert.said["outside"] == pytest.approx(2228 * 2228 / 25**2, rel=0.01)
    assert_within_a_tenth_of_a_millimetre(
        found[~is_empty], (HEIGHTS + shifts(convert.shift, OVER_THE_HOLE))[~is_empty]
    )
    masked = model(
        tmp_path / "b.tif", HEIGHTS, transform=OVER_THE_HOLE, prepare=lambda file: file.write_mask(~is_empty)
    )
    assert_within_a_tenth_of_a_millimetre(heights(convert(masked)), found)


def test_an_undeclared_placeholder_is_not_converted(convert, tmp_path):
    old = model(tmp_path / "a.tif", np.where(HEIGHTS < 20, -9999, HEIGHTS))
    assert "--nodata -9999" in convert.refuses(old)
    assert (np.isnan(heights(convert(old, "--nodata", -9999))) == (HEIGHTS < 20)).all()
    convert(model(tmp_path / "b.tif", np.where(HEIGHTS < 20, 0, HEIGHTS)))
    assert "--nodata 0" in convert.said["warnings"][0]
    assert "no CRS" in convert.refuses(model(tmp_path / "c.tif", HEIGHTS, crs=None))


def test_overviews_of_an_earlier_output_do_not_outlast_it(convert, tmp_path):
    old, new = model(tmp_path / "a.tif", HEIGHTS), model(tmp_path / "b.tif", HEIGHTS)
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(new, "r+") as file:
        file.build_overviews([2])
    assert (tmp_path / "b.tif.ovr").exists()
    convert(old, output=new)
    assert {path.name for path in tmp_path.iterdir()} == {"a.tif", "b.tif"}


@pytest.mark.parametrize("seed", range(3))
def test_refining_finds_every_bend_and_gap(seed):
    random = np.random.default_rng(seed)
    nodes = random.normal(0, 10.0 ** -(seed % 3 + 2), (30, 30))
    grid = Grid(0, 0, 1, 1, np.where(random.random(nodes.shape) < 0.1, np.nan, nodes))
    turn, asked = random.uniform(0, np.pi), []

    def exact(rows, columns):
        asked.append(rows.size)
        place = (rows + 1j * columns) * np.exp(1j * turn) / 60 + 15 + 15j
        return grid.sample(place.real, place.imag)

    found = refined(exact, (300, 401), 16, 1e-5)
    assert sum(asked) < 0.7 * found.size
    np.testing.assert_allclose(found, exact(*np.indices(found.shape)), rtol=0, atol=4e-5)
