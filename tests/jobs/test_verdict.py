"""One verdict: the command, the view, the report, publish and the gate say the same."""

import pytest

from registry.publishing.gates import failed_gates
from registry.running.stored import succeeded_run
from support.gnss import load_gnss, load_survey


def triangle(registry, misclosure_m, method="observations"):
    """One loop of three sections of 1 mm, so σ₀ is the misclosure over √3 mm. χ² passes 0.0313 to 2.2414."""
    rows = f"A,B,1,0.001,1000\nB,C,2,0.001,1000\nA,C,{3 + misclosure_m},0.001,1000"
    if method == "observations":
        registry.load("observations", f"from,to,dh_m,sd_m,distance_m\n{rows}")
        registry.load("control", "benchmark,height_m\nA,100")
        return registry("adjust", "--network", "net")
    load_gnss(registry, "baselines", f"from,to,dh_m,sd_m,distance_m\n{rows}")
    load_gnss(registry, "heights", "benchmark,ellipsoidal_height_m,method\nA,100,campaign")
    return registry("adjust-gnss", "--network", "net")


def findings(registry, run):
    rows = registry.rows("SELECT * FROM analysis.run_finding WHERE run_id = %s ORDER BY id", run["run_id"])
    return {row["code"]: row for row in rows}


@pytest.mark.parametrize("method", ["observations", "gnss"])
@pytest.mark.parametrize(
    ("sigma0", "code"),
    [(0.007, "sigma0-low"), (0.030, "sigma0-low"), (0.033, None), (2.23, None), (2.25, "sigma0-high")],
)
def test_all_read_the_same_findings(registry, method, sigma0, code):
    run = triangle(registry, sigma0 * 0.001 * 3**0.5, method)
    found, level = findings(registry, run), "attention" if code else "passed"
    assert run["sigma0"] == pytest.approx(sigma0, rel=1e-6)
    if method == "gnss":
        # One campaign height is itself an observation that nothing checks.
        assert found.pop("unchecked")["severity"] == "note"
    assert list(found) == [code] * bool(code)
    [stored] = registry.rows("SELECT verdict, warnings FROM analysis.run")
    report = registry("report", 1, "--output", registry.folder / "run.html")
    assert run["verdict"] == stored["verdict"] == report["verdict"] == level
    assert run["warnings"] == stored["warnings"] == [row["sentence"] for row in found.values()]
    published = registry("publish", 1, "--system", "S", "--release", "one")
    assert published["warnings"] == [f"Run 1: {sentence}" for sentence in run["warnings"]]
    with registry.connect() as connection:
        assert bool(failed_gates(connection, succeeded_run(connection, 1), "S", ["global-test"])) == bool(
            code
        )


def test_a_finding_names_its_marks(registry):
    rows = "A,B,1,0.001\nA,B,1.001,0.001\nB,C,2,0.001\nB,C,2.001,0.001\nB,C,2.0005,0.001\nB,C,2.03,0.001"
    registry.load("observations", f"from,to,dh_m,sd_m\n{rows}")
    registry.load("control", "benchmark,height_m\nA,100")
    assert findings(registry, registry("adjust", "--network", "net"))["flagged"]["benchmarks"] == ["B", "C"]
    run = registry("adjust", "--network", "net", "--reject")
    [note] = findings(registry, run).values()
    assert (note["code"], note["severity"], note["benchmarks"]) == ("rejected", "note", ["B", "C"])
    assert (run["verdict"], run["warnings"]) == ("passed", [])


@pytest.mark.parametrize(("scale", "codes"), [(0.007, {"scale-low"}), (0.7, set()), (1.5, {"scale-high"})])
def test_variance_components_do_not_hide_a_failed_global_test(registry, scale, codes):
    load_survey(registry, baseline_scale=scale, rtk_scale=scale)
    run = registry("adjust-gnss", "--network", "synthetic-gnss")
    assert run["sigma0"] == pytest.approx(1, abs=0.01)
    assert {code for code in findings(registry, run) if code.startswith(("scale", "sigma0"))} == codes


def test_a_verdict_is_given_once(registry):
    triangle(registry, 0.01)
    with (
        registry.logged_in_as("operator").connect() as connection,
        pytest.raises(Exception, match="run_verdict"),
    ):
        connection.execute("SELECT core.store_verdict(1, 'passed', '[]')")
