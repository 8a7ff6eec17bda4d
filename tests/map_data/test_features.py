"""Synthetic vector data, written and read back by GDAL's programs, and compared with PROJ."""

import json
import re
import sqlite3
import struct
import subprocess
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import CRS, Transformer

from support.map_data import by_proj

pytestmark = pytest.mark.filterwarnings("ignore:Measured", "ignore:'crs' was not provided")

X, Y = 555_000, 6_650_000
POINT = f"POINT Z ({X} {Y} 5)"
LINE = f"{X} {Y} 10 7,{X + 900} {Y + 50} 11.5 8,{X + 2000} {Y + 1500} 2012.25 9"
RING = f"{X} {Y} 5 1,{X} {Y + 800} 6 2,{X + 800} {Y} 7 3,{X} {Y} 5 1"
SHAPES = {
    "POINTZM": f"POINT ZM ({X} {Y} 100 3)",
    "MULTIPOINTZM": f"MULTIPOINT ZM ({LINE})",
    "ARCZM": f"MULTILINESTRING ZM (({LINE}),({RING}))",
    "POLYGONZM": f"POLYGON ZM (({RING}))",
    "MULTIPATCH": f"TIN ZM ((({RING})))",
    "curves": f"GEOMETRYCOLLECTION ZM (COMPOUNDCURVE ZM (CIRCULARSTRING ZM ({LINE})),POINT ZM EMPTY)",
}


def table(path, shapes, heights=(), kind="Real(8.2)"):
    """A feature for each WKT, with ids that have gaps, a height, a text, a date and a large integer."""
    heights = [*heights, *[""] * len(shapes)]
    rows = [
        f'"{wkt}",{heights[k]},007 Ærø,2020-05-04,{2**53 + 1},{3 * k + 2}' for k, wkt in enumerate(shapes)
    ]
    path.write_text("\n".join(["WKT,top,name,day,big,fid", *rows]), encoding="utf-8")
    path.with_suffix(".csvt").write_text(f"WKT,{kind},String,Date,Integer64,Integer")
    return path


def ogr2ogr(path, source, *options):
    more = ["-a_srs", "EPSG:25832", "-oo", "KEEP_GEOM_COLUMNS=NO"]
    more += ["-lco", "GEOMETRY_NAME=geom"] * (path.suffix == ".gpkg")
    subprocess.run(["ogr2ogr", path, source, *more, *options], check=True, capture_output=True)
    return path


def layer(path, wkt, crs="EPSG:25832", options=None, **fields):
    """One feature, without the cost of starting a program."""
    shape = wkt and shapely.from_wkt(wkt)
    kind = shape and shape.geom_type + " Z" * shape.has_z
    values = [np.array([own]) for own in fields.values()]
    shapes = shape and shapely.to_wkb([shape], flavor="iso")
    pyogrio.raw.write(path, shapes, values, list(fields), crs=crs, geometry_type=kind, **options or {})
    return path


def listed(path, *layers):
    """All that GDAL shows of the features."""
    done = subprocess.run(
        ["ogrinfo", "-ro", "-al", "-q", "-nomd", path, *layers], capture_output=True, text=True, check=True
    )
    assert "ERROR" not in done.stderr
    return re.sub(r"(?<=Layer name: ).*|(?<=OGRFeature).*(?=:)", "", done.stdout)


def parts(text):
    """The text without the Z of its vertices, and the vertices."""
    vertex = r"(?<=[(,])([-\d.]+) ([-\d.]+) ([-\w.]+)"
    return re.sub(vertex, r"\1 \2", text), np.array(re.findall(vertex, text), float)


def read(path, field=None):
    meta, _, shapes, values = pyogrio.raw.read(path, 0)
    if field:
        return values[list(meta["fields"]).index(field)]
    return shapely.get_coordinates(shapely.from_wkb(shapes), include_z=True)


def others(path):
    """The ids, the geometries and the attributes other than top, with their types."""
    meta, ids, shapes, values = pyogrio.raw.read(path, 0, return_fids=True)
    return repr(
        [ids, shapes.tolist(), [own for own in zip(meta["fields"], values, strict=True) if own[0] != "top"]]
    )


def z_and_axis(path):
    meta, _, [shape], _ = pyogrio.raw.read(path)
    return shapely.from_wkb(shape).z, CRS(meta["crs"]).axis_info[2]


def vertical(path, name=None):
    return CRS(pyogrio.read_info(path, name)["crs"]).sub_crs_list[1]


def assert_only_z_changed(convert, old, new):
    """In two listings."""
    (old_rest, before), (new_rest, after) = parts(old), parts(new)
    assert new_rest == old_rest and len(before)
    np.testing.assert_allclose(
        after[:, 2], before[:, 2] + by_proj(convert.shift, *before.T[:2]), atol=1e-5, rtol=0
    )


def test_a_shapefile_gets_new_z_and_keeps_all_else(convert, tmp_path):
    kinds, olds, news = list(SHAPES)[:-1], tmp_path / "old", tmp_path / "new"
    for kind in kinds:
        table(tmp_path / f"{kind}.csv", [SHAPES[kind], ""])
    ogr2ogr(olds, f"CSV:{tmp_path}", "-f", "ESRI Shapefile", "-lco", "ENCODING=UTF-8")
    news.mkdir()
    for kind in kinds:
        convert(olds / f"{kind}.shp", output=news / f"{kind}.shp")
    listing = listed(news, *kinds)
    assert_only_z_changed(convert, listed(olds, *kinds), listing)
    for kind, code, text in zip(kinds, (11, 18, 13, 15, 31), listing.split("Layer name")[1:], strict=True):
        old, new, z = olds / kind, news / kind, parts(text)[1][:, 2]
        for end in (".dbf", ".cpg"):
            assert old.with_suffix(end).read_bytes() == new.with_suffix(end).read_bytes()
        for end in (".shp", ".shx"):
            header = struct.unpack_from("<i32x2d", new.with_suffix(end).read_bytes(), 32)
            assert header == pytest.approx((code, z.min(), z.max()))
    assert vertical(news / "ARCZM.shp").name == "NN2000 height"
    assert "already in NN2000" in convert.refuses(news / "ARCZM.shp")


def test_a_geopackage_gets_new_z_and_keeps_all_else(convert, tmp_path):
    source = table(tmp_path / "a.csv", [*SHAPES.values(), ""])
    old = ogr2ogr(tmp_path / "a.gpkg", source, "-nln", 'odd "one"', "-mo", "OWNER=Town")
    layer(old, f"POINT ({X} {Y})", options={"layer": "flat"})
    with closing(sqlite3.connect(old)) as database:
        database.executescript(
            """CREATE TABLE log (what BLOB); INSERT INTO log VALUES (x'00ff');
            CREATE TRIGGER edited AFTER UPDATE ON "odd ""one""\" BEGIN DELETE FROM log; END;
            CREATE VIEW seen AS SELECT fid, geom FROM "odd ""one""\" WHERE fid = 2;
            INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('seen', 'features', 25832);
            INSERT INTO gpkg_geometry_columns VALUES ('seen', 'geom', 'POINT', 25832, 1, 1);"""
        )
    new = convert(old)
    assert_only_z_changed(convert, listed(old), listed(new))
    crs = {name: pyogrio.read_info(new, name)["crs"] for name in ('odd "one"', "seen", "flat")}
    assert crs == {'odd "one"': "EPSG:5972", "seen": "EPSG:5972", "flat": "EPSG:25832"}
    with closing(sqlite3.connect(old)) as before, closing(sqlite3.connect(new)) as after:
        changed = {
            re.match(r'INSERT INTO "(.*?)" ', line)[1] for line in {*before.iterdump()} ^ {*after.iterdump()}
        }
        [(line,)] = after.execute('SELECT geom FROM "odd ""one""" WHERE fid = 5')
    assert changed == {'odd ""one""', "gpkg_contents", "gpkg_geometry_columns", "gpkg_spatial_ref_sys"}
    z = shapely.get_coordinates(shapely.from_wkb(line[56:]), include_z=True)[:, 2]
    assert struct.unpack_from("<i32x2d", line, 4) == (5972, z.min(), z.max())
    assert "already in NN2000" in convert.refuses(new)
    assert "no layer roads" in convert.refuses(old, "--layer", "roads")
    assert "no Z" in convert.refuses(old, "--layer", "flat")


def test_big_endian_geometries_and_a_damaged_one(convert, tmp_path):
    old = layer(tmp_path / "a.gpkg", POINT, options={"spatial_index": False})
    blob = b"GP\0\0" + struct.pack(">iBI3d", 25832, 0, 1001, X, Y, 100)
    with closing(sqlite3.connect(old, isolation_level=None)) as database:
        database.execute("UPDATE a SET geom = ?", [blob])
        assert read(convert(old))[0] == pytest.approx(
            [X, Y, 100 + by_proj(convert.shift, X, Y)], abs=1e-6, rel=0
        )
        database.execute("UPDATE a SET geom = ?", [blob[:-4]])
    assert "feature 1: its geometry cannot be read" in convert.refuses(old)


def test_geojson_keeps_members_of_any_kind(convert, tmp_path):
    def document(z):
        shapes = [
            {"type": "Point", "coordinates": [10, 60, z, 7]},
            {"type": "Point", "coordinates": [10.01, 60]},
        ]
        feature = {
            "type": "Feature",
            "id": "007",
            "bbox": [10, 60, z, 10.01, 60, z],
            "style": {"colour": None},
        }
        feature["properties"] = {"big": 2**70, "name": "Ærø", "list": [1, 2.0], "height": 5}
        feature["geometry"] = {"type": "GeometryCollection", "geometries": shapes}
        nowhere = {"type": "Feature", "properties": None, "geometry": None}
        return {"type": "FeatureCollection", "owner": "Town", "features": [feature, nowhere]}

    (old := tmp_path / "a.geojson").write_text(json.dumps(document(140)))
    new = convert(old, grid="href")
    written = json.loads(new.read_text(encoding="utf-8"))
    assert written.pop("crs") and vertical(new).name == "NN2000 height"
    assert written == document(round(140 - float(by_proj(convert.href, 10.0, 60.0, 4258)), 5))
    frame, left = convert.said["warnings"]
    assert "--gnss-frame" in frame and "keeps height unchanged" in left
    assert "already in NN2000" in convert.refuses(new, grid="href")
    back = convert(new, "--inverse", grid="href")
    assert json.loads(back.read_text(encoding="utf-8"))["features"][0]["bbox"][2] == pytest.approx(
        140, abs=2e-5
    )
    assert "already in ellipsoidal" in convert.refuses(back, "--inverse", grid="href")


@pytest.mark.parametrize(
    ("name", "kind"), [("a.gpkg", "Integer"), ("a.shp", "Real(8.2)"), ("a.geojson", "Real")]
)
def test_an_attribute_is_converted_with_room_for_its_decimals(convert, tmp_path, name, kind):
    x = X + np.array([0, 700, 1400, 2100, 900_000])
    source = table(tmp_path / "a.csv", [f"POINT ({own} {Y})" for own in x], [12, "", -9999, 2100, 5], kind)
    old = ogr2ogr(tmp_path / name, source)
    options = ("--attribute", "TOP", "--nodata", -9999)
    assert "may stand for no height" in convert.refuses(old, *options[:2])
    assert "attribute top, is outside" in convert.refuses(old, *options)
    new = convert(old, *options, "--allow-outside")
    change = by_proj(convert.shift, x[:4], np.full(4, Y))
    expected = [12 + change[0], np.nan, -9999, 2100 + change[3], np.nan]
    np.testing.assert_allclose(read(new, "top"), expected, atol=1e-5, rtol=0)
    assert (convert.said["converted"], convert.said["outside"]) == (2, 1)
    assert others(new) == others(old)
    assert "already in NN2000" in convert.refuses(new, *options)


def test_an_attribute_beside_z_needs_a_choice_and_a_long_line_is_warned_of(convert, tmp_path):
    old = layer(
        tmp_path / "a.gpkg",
        f"LINESTRING Z ({X} {Y} 10,{X + 900} {Y} 11,{X} {Y + 1500} 9)",
        top=50.0,
        name="a",
    )
    layer(old, None, None, {"layer": "notes"}, top=7)
    assert "--z" in convert.refuses(old, "--attribute", "top")
    assert "not stored as a number" in convert.refuses(old, "--attribute", "name", "--z")
    assert "Its attributes are: top, name" in convert.refuses(old, "--attribute", "tip", "--z")
    change = by_proj(convert.shift, *read(old).T[:2])
    both = convert(old, "--attribute", "top", "--z")
    assert read(both, "top") == pytest.approx(50 + (change.min() + change.max()) / 2, abs=1e-6)
    assert read(both)[:, 2] == pytest.approx(read(old)[:, 2] + change, abs=1e-6)
    assert f"up to {500 * np.ptp(change):.0f} mm" in convert.said["warnings"][0]
    assert "stays in the old system in notes" in convert.said["warnings"][1]


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson"])
def test_each_attribute_has_its_own_unit_and_is_converted_once(convert, tmp_path, name):
    old, change = layer(tmp_path / name, POINT, top_cm=700.0, invert=3.0), by_proj(convert.shift, X, Y)
    top, invert, told = ("--attribute", "top_cm"), ("--attribute", "invert"), ("--crs", "EPSG:25832+5776")
    first = convert(old, *top, "--no-z")
    assert read(first)[0, 2] == 5 and pyogrio.read_info(first)["crs"] == "EPSG:25832"
    assert "top_cm, is already in NN2000" in convert.refuses(first, *top, "--z", *told)
    second = convert(first)
    assert "--crs" in convert.refuses(second, *invert, "--no-z")
    third = convert(second, *invert, "--no-z", *told)
    assert "top_cm, is already in NN2000" in convert.refuses(third, *top, "--no-z", *told)
    for path, added in ((third, change), (convert(third, *top, *invert, "--z", "--inverse"), 0)):
        _, _, [shape], [[top_cm], [invert_m]] = pyogrio.raw.read(path)
        found = np.array([shapely.from_wkb(shape).z, top_cm / 100, invert_m])
        assert found - added == pytest.approx([5, 7, 3], abs=2e-5)


def test_an_attribute_takes_the_unit_of_the_crs_and_no_other_is_guessed(convert, tmp_path):
    old = layer(tmp_path / "a.gpkg", POINT, "EPSG:25832+5702", rim=700.0, elevft=700.0)
    new = convert(old, "--attribute", "rim", "--no-z", grid="unnamed")
    assert read(new, "rim") == pytest.approx(700 + by_proj(convert.shift, X, Y) * 3937 / 1200, abs=1e-6)
    assert "--unit" in convert.refuses(old, "--attribute", "elevft", "--no-z", "--crs", "EPSG:25832+5776")


def test_the_epoch_of_a_geopackage_is_that_of_its_heights(convert, tmp_path):
    source = table(tmp_path / "a.csv", ["POINT Z (10 60 140)"])
    old = ogr2ogr(tmp_path / "a.gpkg", source, "-a_srs", "EPSG:7912", "-a_coord_epoch", "2024.5")
    east, north, h, _ = Transformer.from_crs(7912, 7931, always_xy=True).transform(10, 60, 140, 2024.5)
    expected = h - by_proj(convert.href, east, north, 4258)
    assert read(convert(old, grid="framed"))[0, 2] == pytest.approx(expected, abs=1e-5)
    assert "of the epoch 2024.5" in convert.refuses(old, "--gnss-epoch", 2010, grid="framed")


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_zeros_and_vertices_outside_are_never_passed_over(convert, tmp_path, name):
    old = layer(tmp_path / name, f"LINESTRING Z ({X} {Y} 0,{X + 9} {Y} 5)")
    change = by_proj(convert.shift, *read(old).T[:2])
    assert "--nodata 0" in convert.refuses(old)
    assert read(convert(old, "--nodata", 0))[:, 2] == pytest.approx([0, 5 + change[1]], abs=1e-5)
    assert read(convert(old, "--nodata", "none"))[:, 2] == pytest.approx([change[0], 5 + change[1]], abs=1e-5)
    far = layer(old.with_stem("far"), f"LINESTRING Z ({X} {Y} 1,{X + 90_000} {Y} 5)")
    assert "outside the valid area" in convert.refuses(far)
    if name == "a.geojson":
        assert "cannot leave a Z empty" in convert.refuses(far, "--allow-outside")
    else:
        emptied = convert(far, "--allow-outside")
        np.testing.assert_allclose(read(emptied)[:, 2], [1 + change[0], np.nan])
        np.testing.assert_allclose(read(convert(emptied, "--inverse"))[:, 2], [1, np.nan])


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_feet_stay_feet_and_the_way_back_is_labelled(convert, tmp_path, name):
    foot = 1200 / 3937
    crs = re.sub(r',AUTHORITY."EPSG","(9001|25832)".| / UTM zone 32N', "", CRS(25832).to_wkt("WKT1_GDAL"))
    crs = crs.replace('"metre",1', f'"US survey foot",{foot}').replace("500000", repr(500_000 / foot))
    old = layer(tmp_path / name, f"POINT Z ({X / foot} {Y / foot} 1000)", crs)
    assert "--unit us-ft" in convert.refuses(old, "--crs", crs, grid="href")
    new = convert(old, "--crs", crs, "--unit", "us-ft", grid="href")
    z, axis = z_and_axis(new)
    assert z == pytest.approx(1000 - by_proj(convert.href, X, Y) / foot, abs=1e-5)
    assert axis.unit_conversion_factor == pytest.approx(foot, rel=1e-9)
    assert "both in us-ft and in m" in convert.refuses(new, "--inverse", "--unit", "m", grid="href")
    back = convert(new, "--inverse", grid="href")
    h, axis = z_and_axis(back)
    assert h == pytest.approx(1000, abs=2e-5) and axis.name == "Ellipsoidal height"
    assert "already in ellipsoidal" in convert.refuses(back, "--inverse", grid="href")
    assert z_and_axis(convert(back, grid="href"))[0] == pytest.approx(z, abs=2e-5)


@pytest.mark.parametrize(
    ("crs", "grid", "words"),
    [
        (None, "shift", "no CRS"),
        ("EPSG:25832+5613", "shift", "is in RH2000, but shift@1 starts from NN54"),
        ("EPSG:25832+5776", "href", "is in NN54, but href@1 starts from ellipsoidal"),
        ("EPSG:25832+5715", "shift", "depths"),
        ("EPSG:32632", "href", "--gnss-frame"),
    ],
)
def test_data_that_the_grid_is_not_for_is_refused(convert, tmp_path, crs, grid, words):
    assert words in convert.refuses(layer(tmp_path / "a.gpkg", POINT, crs), grid=grid)


def test_a_grid_that_names_no_system_still_knows_its_own_work(convert, tmp_path):
    old = layer(tmp_path / "a.shp", POINT, None)
    new = convert(old, "--crs", "EPSG:25832", grid="unnamed")
    assert "--target-crs" in convert.said["warnings"][0]
    assert "already in" in convert.refuses(new, "--crs", "EPSG:25832", grid="unnamed")
    assert read(convert(new, "--inverse", grid="unnamed"))[0, 2] == pytest.approx(5)
    named = convert(old, "--crs", "EPSG:25832", "--target-crs", "EPSG:5613", grid="unnamed")
    assert vertical(named).name == "RH2000 height"
    assert "leads to NN2000" in convert.refuses(old, "--crs", "EPSG:25832", "--target-crs", "EPSG:5613")


def test_the_input_is_never_written_over(convert, tmp_path):
    old = layer(tmp_path / "a.shp", POINT)
    (tmp_path / "link.shp").symlink_to(old)
    (tmp_path / "b.prj").hardlink_to(tmp_path / "a.prj")
    for output in ("a.shp", "a.SHP", "link.shp", "b.shp"):
        assert "would replace" in convert.refuses(old, output=tmp_path / output)
    assert "--output NAME.shp" in convert.refuses(old, output=tmp_path / "a.gpkg")
    assert "--sheet is for tables" in convert.refuses(old, "--sheet", "one")
    assert "--attribute is for map data" in convert.refuses(
        table(tmp_path / "a.csv", []), "--attribute", "top"
    )
    old.write_bytes(old.read_bytes()[:-12])
    assert "damaged" in convert.refuses(old)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.tif"])
def test_a_file_of_another_kind_is_refused(convert, tmp_path, name):
    (tmp_path / name).write_text("benchmark,height\n" * 20)
    assert name in convert.refuses(tmp_path / name)
