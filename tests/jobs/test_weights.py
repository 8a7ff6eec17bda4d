"""The weight model, against standard errors and weighted means worked by hand. All data is synthetic."""

from math import sqrt

import pytest

from support.level_files import Dini, Gsi, level

ADJUST = ("adjust", "--network", "net", "--s0-mm", 1)


@pytest.fixture(autouse=True)
def control(registry):
    registry.load("control", "benchmark,height_m\nA,0")


def sd_mm(registry, *options):
    run = registry(*ADJUST, *options)
    query = "SELECT 1000 * sd AS mm FROM analysis.run_reduction WHERE run_id = %s ORDER BY observation_id"
    return [row["mm"] for row in registry.rows(query, run["run_id"])], "\n".join(run["warnings"])


def import_run(registry, kind, start, end, dh_m):
    """One run of 80 m in two set-ups."""
    if kind == "table":
        text = f"from,to,dh_m,distance_m,set_ups\n{start},{end},{dh_m},80,2"
        return registry.load("observations", text, "--single-runs")
    file = level({"gsi": Gsi, "dini": Dini}[kind](), f"{start} 1 {end}", [dh_m / 2] * 2)
    (path := registry.folder / start).write_text(file.text())
    return registry("import", kind, path, "--network", "net", "--create-benchmarks")


@pytest.mark.parametrize(("out", "back"), [("table", "table"), ("gsi", "table"), ("table", "dini")])
def test_a_run_weighs_as_one_until_its_return_comes(registry, out, back):
    import_run(registry, out, "A", "B", 0.4)
    assert sd_mm(registry)[0] == pytest.approx([sqrt(2 * 0.08)])
    assert sd_mm(registry, "--methods", "0001")[0] == pytest.approx([sqrt(0.08)])
    import_run(registry, back, "B", "A", -0.4002)
    assert sd_mm(registry, "--set-up-sd-mm", 0.3)[0] == pytest.approx([sqrt(0.08 + 0.09 * 2 / 2)])
    assert registry("verify", 1)["verified"]


def test_two_runs_that_are_not_paired_weigh_as_much_as_a_section(registry):
    text = "from,to,dh_m,distance_km,runs\nA,B,1.000,1,1\nA,B,1.000,1,1\nA,B,1.004,1,2"
    registry.load("observations", text)
    registry(*ADJUST)
    assert registry.value("SELECT max(height_m) FROM analysis.run_height") == pytest.approx(1.002)
    registry("amend", "observation", 1, "--set", "year=2001", "--reason", "Dated")
    registry("amend", "observation", 2, "--set", "forward_m=1", "--set", "back_m=-1", "--reason", "Found")
    registry("amend", "observation", 3, "--set", "runs=1", "--reason", "The return is lost")
    assert sd_mm(registry)[0] == pytest.approx([sqrt(2), 1, sqrt(2)])


def test_each_set_up_adds_to_the_variance(registry):
    text = "from,to,dh_m,distance_km,set_ups,runs,sd_m\nA,B,1,1,16,,\nB,C,1,1,16,1,\nC,D,1,2,,,\nD,E,1,1,16,,0.004"
    registry.load("observations", text)
    assert sd_mm(registry)[0] == pytest.approx([1, sqrt(2), sqrt(2), 4])
    found, warnings = sd_mm(registry, "--set-up-sd-mm", 0.5)
    assert found == pytest.approx([sqrt(1 + 4 / 2), sqrt(2 + 4), sqrt(2 + 8 / 2), 4])
    assert "1 observation has no set_ups, and 16 for each km are assumed" in warnings


def test_a_method_has_its_own_s0(registry):
    text = "from,to,dh_m,distance_km,method\nA,B,100.000,4,motorised\nA,B,100.010,4,Trigonometric\nB,C,1,1,"
    registry.load("observations", text)
    assert "weighted as levelling with staffs: Trigonometric" in sd_mm(registry)[1]
    options = ("--method-s0-mm", "trigonometric=3", "--method-s0-mm", "foot=1", "--staff-scale-ppm", 10)
    found, warnings = sd_mm(registry, *options)
    assert found == pytest.approx([2, 6, 1])
    assert "no observation has the method 'foot'" in warnings and "with staffs" not in warnings
    # Only the first was read on staffs, and gains 1 mm.
    height_m = registry.value("SELECT height_m FROM analysis.run_height WHERE run_id = 2 AND benchmark = 'B'")
    assert height_m == pytest.approx((9 * 100.001 + 100.010) / 10, abs=1e-9)
    assert "METHOD=MM" in registry.refuses(*ADJUST, "--method-s0-mm", "trigonometric=2,5")
    assert "needs observations with set_ups" in registry.refuses(*ADJUST, "--set-up-sd-mm", 1)
    path = registry.file("ditto.csv", "from,to,dh_m,distance_km,method\nA,C,101,4,trig\nB,C,1,4,〃")
    assert "row 3: method is a ditto" in registry.refuses("import", "observations", path, "--network", "net")
