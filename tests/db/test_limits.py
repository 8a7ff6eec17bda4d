"""Each guard, just inside its limit and just outside."""

import re

import psycopg
import pytest

from registry.publishing.gates import failed_gates
from registry.running.stored import succeeded_run
from support.small_network import adjust_and_publish, load_triangle


def is_published(registry, run, release):
    result = registry.invoke("publish", run["run_id"], "--system", "S", "--release", release)
    assert result.exit_code == 0 or re.search("another datum|from its published height", result.stderr), (
        result.output
    )
    return result.exit_code == 0


def spur(registry, start, height_m, network, column="height_m", unit="m"):
    difference = {"m": "dh_m,sd_m", "gpu": "dc_gpu,sd_gpu"}[unit]
    registry.load("observations", f"from,to,{difference}\n{start},B,1,0.004", network=network)
    registry.load("control", f"benchmark,{column}\n{start},{height_m}", network=network)
    return registry("adjust", "--network", network)


@pytest.mark.parametrize(
    ("start", "network", "shift_m", "passes"),
    # A network's own held point has 2 mm, and one that another network copied may be rounded to the millimetre.
    # Otherwise B is compared, which has 4 mm in each run: 2 + 3 × 4√2 = 18.97 mm.
    [
        ("A", "one", 0.0019, True),
        ("A", "one", 0.0021, False),
        ("A", "one", -0.0021, False),
        ("A", "two", 0.0005, True),
        ("A", "two", 0.0006, False),
        ("Z", "two", 0.0189, True),
        ("Z", "two", 0.0191, False),
    ],
)
def test_the_datum_limit(registry, start, network, shift_m, passes):
    assert is_published(registry, spur(registry, "A", 10, "one"), "one")
    assert is_published(registry, spur(registry, start, 10 + shift_m, network), "two") == passes


@pytest.mark.parametrize(("shift_gpu", "passes"), [(0.00195, True), (0.00197, False)])
def test_the_datum_limit_in_geopotential_numbers(registry, shift_gpu, passes):
    assert is_published(registry, spur(registry, "A", 10, "one", "geopotential_gpu", "gpu"), "one")
    assert (
        is_published(registry, spur(registry, "A", 10 + shift_gpu, "one", "geopotential_gpu", "gpu"), "two")
        == passes
    )


@pytest.mark.parametrize(
    ("column", "unit", "change_m"), [("height_m", "m", 0.0015), ("geopotential_gpu", "gpu", 0.0015 / 0.981)]
)
def test_the_gate_on_the_largest_change(registry, column, unit, change_m):
    assert is_published(registry, spur(registry, "A", 10, "one", column, unit), "one")
    run_id = spur(registry, "A", 10 - 0.0015, "two", column, unit)["run_id"]
    with registry.connect() as connection:
        run = succeeded_run(connection, run_id)
        gates = [f"max-change-m={change_m * share}" for share in (0.99, 1.01)]
        assert list(failed_gates(connection, run, "S", gates)) == gates[:1]


@pytest.mark.parametrize(
    ("change", "verifies"),
    [
        ("run_height SET height_m = height_m + 0.9e-6", True),
        ("run_height SET height_m = height_m + 1.1e-6", False),
        # |w| is 0.866, so it has 1e-4 + 0.866e-4.
        ("run_residual SET w = w + 1.7e-4", True),
        ("run_residual SET w = w + 2.0e-4", False),
        ("run SET summary = jsonb_set(summary::jsonb, '{omega}', '0.7500009')::json", True),
        ("run SET summary = jsonb_set(summary::jsonb, '{omega}', '0.7500011')::json", False),
    ],
)
def test_the_tolerances_of_verify(registry, change, verifies):
    load_triangle(registry)("adjust", "--network", "net")
    with registry.connect() as connection:
        connection.execute(f"SET session_replication_role = replica; UPDATE core.{change}")
    assert (registry.invoke("verify", 1).exit_code == 0) == verifies


def test_each_role_can_call_its_functions_and_no_others(registry):
    adjust_and_publish(load_triangle(registry), "one")
    reader, analyst = map(registry.logged_in_as, ("reader", "analyst"))
    assert (
        analyst.value("SELECT count(*) FROM analysis.run_diff(1, 1)") == analyst("diff", 1, 1)["common"] == 3
    )
    assert reader.value("SELECT count(*) FROM api.changes_since_event(0)") == 3
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        reader.rows("SELECT * FROM analysis.run_diff(1, 1)")
    denied = """SELECT oid::regproc::text FROM pg_proc WHERE pronamespace = %s::regnamespace
                AND NOT has_function_privilege(%s, oid, 'EXECUTE')"""
    assert registry.rows(denied, "analysis", "a_analyst") == registry.rows(denied, "api", "a_reader") == []
