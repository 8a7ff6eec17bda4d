"""The Python API."""

import subprocess
import sys

import numpy as np
import pytest
from sqlalchemy import orm, select, text
from sqlalchemy.exc import DBAPIError

from registry import RegistryError, connect


@pytest.fixture(scope="module")
def town(module_registry):
    module_registry.load("control", "benchmark,height_m\n007,100")
    module_registry.load(
        "observations", "from,to,dh_m,distance_km\n007,7,1.001,1\n7,C,1.001,1\nC,007,-1.999,1"
    )
    module_registry("adjust", "--network", "net")
    module_registry("publish", 1, "--system", "TOWN", "--release", "1")
    return module_registry


def test_importing_the_package_loads_no_library():
    code = "import sys; before = set(sys.modules); import registry; print(*set(sys.modules) - before)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names == {"registry"}


def test_heights_and_results_are_frames_with_text_identifiers(town, monkeypatch):
    monkeypatch.setenv("REGISTRY_URL", town.logged_in_as("reader").url)
    published = connect().heights().set_index("benchmark")["height_m"]
    assert published.to_dict() == pytest.approx({"007": 100, "7": 101, "C": 102})
    analyst = connect(town.logged_in_as("analyst").url)
    assert analyst.heights(run=np.int64(1))["height_m"].tolist() == published.tolist()
    assert analyst.results(1, "run_residual")["residual"].tolist() == pytest.approx([-0.001] * 3)
    assert analyst.results(1, "run_loop").empty


def test_a_job_gives_what_its_command_gives(town):
    ours, theirs = (
        connect(town.url).run("loops", network="net", limit_mm=1),
        town("loops", "--network", "net", "--limit-mm", 1),
    )
    assert ours == {**theirs, "run_id": ours["run_id"]} and ours["over_limit"] == 1


def test_sql_takes_parameters_and_keeps_every_column(town):
    frame = connect(town.url).sql(
        "SELECT %(text)s::text AS a, 1.5 AS a, NULL::geometry AS geom;", {"text": "'; --"}
    )
    assert (frame.columns.tolist(), frame.iloc[0].tolist()) == (["a", "a", "geom"], ["'; --", 1.5, None])
    assert connect(town.url).sql("SELECT geom FROM api.height WHERE benchmark LIKE 'Z%'").shape == (0, 1)


def test_views_are_tables_for_sqlalchemy(town):
    reader = connect(town.logged_in_as("reader").url)
    height = reader.table("api.height")
    assert height is reader.table("api.height") and height.primary_key.columns.keys() == ["id"]
    assert (height.c.geom.type.geometry_type, height.c.geom.type.srid) == ("POINT", 4258)
    assert height.c.height_sd_m.comment

    class Height:
        pass

    orm.registry().map_imperatively(Height, height)
    with orm.Session(reader.engine) as session:
        found = session.scalars(select(Height).where(Height.benchmark == "7")).one()
        assert (found.height_m, found.geom) == (pytest.approx(101), None)


def test_the_engine_writes_only_when_told_to(town):
    engine, writing = connect(town.url).engine, text("CREATE TEMPORARY TABLE t ()")
    with engine.connect() as connection, pytest.raises(DBAPIError, match="read-only"):
        connection.execute(writing)
    with engine.execution_options(postgresql_readonly=False).connect() as connection:
        connection.execute(writing)


@pytest.mark.parametrize(
    ("role", "call", "words"),
    [
        ("reader", lambda r: r.heights(run=1), "registry_analyst"),
        ("reader", lambda r: r.heights("NN2000"), "The systems are: TOWN"),
        ("reader", lambda r: r.heights(1), r"heights\(run=1\)"),
        ("reader", lambda r: r.heights("TOWN", run=1), "not both"),
        ("reader", lambda r: r.table("analysis.run"), "registry_analyst"),
        ("reader", lambda r: r.table("height"), "such as api.height"),
        ("operator", lambda r: r.table("core.run"), "no view of api or analysis"),
        ("analyst", lambda r: r.results(1, "residuals"), "run_residual"),
        ("analyst", lambda r: r.results(99, "run_height"), "no run 99"),
        ("analyst", lambda r: r.run("adjust", network="net"), "registry_operator"),
        ("operator", lambda r: r.run("adjust", network="net", rejct=True), "reject"),
        ("operator", lambda r: r.sql("CREATE TEMPORARY TABLE t ()"), "read-only"),
    ],
)
def test_mistakes_are_registry_errors_that_say_what_to_do(town, role, call, words):
    with pytest.raises(RegistryError, match=words):
        call(connect(town.logged_in_as(role).url))
