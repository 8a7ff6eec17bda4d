"""A QGIS project's layers find their rows. Their filters and rules are also SQL, so the database tries them."""

import re
import zipfile
from xml.etree import ElementTree

import psycopg
import pytest

from support.small_network import adjust_and_publish

SYSTEM = r"""O'Neil "<&> \ %s"""


@pytest.fixture(scope="module")
def town(module_registry):
    """A synthetic loop in NAD83(2011), whose mark C is damaged."""
    registry = module_registry
    registry("db", "crs", "EPSG:6318")
    registry.load("benchmarks", "benchmark,latitude,longitude\nA,40,-100\nB,40.01,-100\nC,40.01,-99.98")
    registry.load("control", "benchmark,height_m\nA,100")
    registry.load("observations", "from,to,dh_m,sd_m\nA,B,1,0.002\nB,C,2,0.002\nA,C,3.003,0.002")
    assert "Nothing is published" in registry.refuses("export", "qgis", registry.folder / "none.qgz")
    adjust_and_publish(registry, "one", system="OLD")
    adjust_and_publish(registry, "one", system=SYSTEM)
    registry("record", "C", "damaged", "--date", "2020-01-01", "--reason", "Bent")
    return registry


def drawn(layer):
    """The label of each rule that each row meets, by way of the layer's own connection settings."""
    source = layer.findtext("datasource")
    address, table, subset = re.fullmatch(
        r"(.*) key='id'.* table=(\S+) (?:\(geom\) )?sql=(.*)", source
    ).groups()
    rules = [rule for rule in layer.iter("rule") if rule.get("filter") != "ELSE"]
    columns = ", ".join(["id", *(rule.get("filter") for rule in rules)])
    with psycopg.connect(address) as connection:
        rows = connection.execute(f"SELECT {columns} FROM {table} WHERE {subset} ORDER BY id").fetchall()
    return [[rule.get("label") for rule, met in zip(rules, row[1:], strict=True) if met] for row in rows]


def test_a_reader_gets_the_published_heights_and_no_password(town, tmp_path):
    reader = town.logged_in_as("reader")
    reader.env["REGISTRY_URL"] += "&password=hunter2&sslpassword=hunter3"
    assert reader("export", "qgis", tmp_path / "a.qgz")["layers"] == [SYSTEM, "OLD"]
    text = zipfile.ZipFile(tmp_path / "a.qgz").read("a.qgs").decode()
    assert "hunter" not in text and "password" not in text and "4258" not in text
    project = ElementTree.fromstring(text)
    assert {code.text for code in project.iter("authid")} == {"EPSG:6318"}
    assert [own.get("checked") for own in project.iter("layer-tree-layer")] == [
        "Qt::Checked",
        "Qt::Unchecked",
    ]
    for layer in project.iter("maplayer"):
        assert "user='a_reader'" in layer.findtext("datasource") and "srid=6318" in layer.findtext(
            "datasource"
        )
        fixed, sound, damaged = drawn(layer)
        assert (fixed, damaged) == (["Fixed"], ["Damaged or not found"]) and len(sound) == 1
    west, south, east, north = (float(corner.text) for corner in project.find("mapcanvas/extent"))
    assert -100.01 < west < -100 < -99.98 < east < -99.97 and 39.99 < south < 40 < 40.01 < north < 40.02
    assert "registry_analyst" in reader.refuses("export", "qgis", tmp_path / "b.qgz", "--run", 1)


def test_a_run_gets_a_layer_for_each_of_its_results(town, tmp_path):
    town.logged_in_as("analyst")("export", "qgis", tmp_path / "a.qgs", "--run", 1, "--system", "OLD")
    project = ElementTree.parse(tmp_path / "a.qgs")
    layers = {layer.findtext("layername"): drawn(layer) for layer in project.iter("maplayer")}
    assert all(layers.values()) and SYSTEM not in layers
    assert layers["Residual: status"] == [["Used"]] * 3
    # Each section of a loop of three has a third of its one degree of freedom.
    assert layers["Residual: redundancy"] == [["over 0.3"]] * 3
    assert [len(met) for met in layers["Height: standard error"]] == [1, 1, 1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["a.xml"], ".qgz or .qgs"), (["a.qgz", "--system", "NEW"], "OLD"), (["a.qgz", "--run", 9], "no run 9")],
)
def test_a_mistake_leaves_no_file(town, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert words in town.refuses("export", "qgis", *arguments)
    assert not list(tmp_path.iterdir())
