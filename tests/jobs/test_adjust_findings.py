"""What a run must say when its figures could mislead. All networks are synthetic, and can be done by hand."""

import math

import numpy as np
import pytest

from support.small_network import load_triangle

ADJUST = ("adjust", "--network", "net")
PUBLISH = ("publish", 1, "--system", "S", "--release", "one")
HELD = "benchmark,height_m\nA,100"


def loaded(registry, rows, control=HELD, header="from,to,dh_m,sd_m"):
    registry.load("observations", f"{header}\n{rows}")
    registry.load("control", control)
    return registry


def said(done):
    return "\n".join(done["warnings"])


def test_a_loop_that_closes_by_chance_does_not_pass_for_exact(registry):
    loaded(registry, "A,B,1,0.002\nB,C,2,0.002\nA,C,3,0.002")
    run = registry(*ADJUST, "--standard-errors", "aposteriori")
    assert run["max_height_sd_m"] == pytest.approx(0, abs=1e-9)
    # The 2.5 % point of χ² with one degree of freedom is 0.000982.
    assert "below 0.0313" in said(run) and "--standard-errors apriori" in said(run)
    assert "The standard errors shrink with σ₀" in said(registry(*PUBLISH))
    for options in ((), ("--standard-errors", "apriori")):
        run = registry(*ADJUST, *options)
        assert run["max_height_sd_m"] == pytest.approx(0.002 * (2 / 3) ** 0.5) and "shrink" not in said(run)


def test_bad_lower_orders_fail_a_global_test_of_their_own(registry):
    rows = "A,B,1,0.001,first\nB,C,1,0.001,second\nB,C,1.02,0.001,second\nB,C,0.98,0.001,second"
    run = loaded(registry, rows, header="from,to,dh_m,sd_m,order")(*ADJUST, "--three-step")
    assert (run["steps"][2]["sigma0"], run["steps"][2]["global_test"]) == (pytest.approx(20), "too high")
    assert "Nothing checks the first step" in said(run) and "third step" in said(run)
    assert "third step" in said(registry(*PUBLISH))


def test_the_errors_of_held_points_do_not_fail_the_third_step(registry):
    # 10 mm of misclosure is ten times the second-order line's error, and just that of the point held.
    rows = "A,B,1,0.01,first\nA,B,1.01,0.001,second"
    run = loaded(registry, rows, header="from,to,dh_m,sd_m,order")(*ADJUST, "--three-step")
    assert (run["steps"][2]["sigma0"], run["steps"][2]["global_test"]) == (pytest.approx(10), "passed")


@pytest.mark.parametrize("steps", ["--three-step", "--no-three-step"])
def test_tests_that_were_asked_for_and_cannot_be_made_are_named(registry, steps):
    run = loaded(registry, "A,B,1,0.002\nB,C,2,0.002\nA,C,3.5,0.002")(
        *ADJUST, steps, "--reject", "--test-lines"
    )
    assert (run["rejected"], run["flagged"]) == (0, 3)
    assert run["first_stretches"][0]["route"] == "A to B to A"
    assert "With one degree of freedom" in said(run) and "no line is tested" in said(run)
    assert "later steps" not in said(run)


def test_a_stretch_between_weighted_control_values_names_their_benchmarks(registry):
    loaded(registry, "A,B,1,0.001\nB,C,2,0.001", "benchmark,height_m,sd_m\nA,100,0.001\nC,103.1,0.001")
    [stretch] = registry(*ADJUST)["first_stretches"]
    assert stretch["route"] == "A to C; the datum to A; the datum to C"
    assert stretch["outlier"] == pytest.approx(-0.1)


def test_a_control_height_with_no_tide_system_does_not_shift_in_silence(registry):
    load_triangle(registry)
    registry.load("benchmarks", "benchmark,gravity_mgal\nA,981900\nB,981900\nC,981900")
    held = "SELECT height_m FROM analysis.run_height WHERE is_fixed AND run_id = %s"
    shift_m = 0.296 * (0.75 - math.sin(math.radians(52 + 22 / 60 + 53 / 3600)) ** 2)
    assert f"by up to {shift_m * 1000:.1f} mm" in said(registry(*ADJUST, "--height-type", "normal"))
    assert registry.value(held, 1) == pytest.approx(100 - shift_m, abs=1e-5)
    registry.load("control", "benchmark,height_m,tide_system\nA,100,zero")
    assert registry(*ADJUST, "--height-type", "normal")["warnings"] == []
    assert registry.value(held, 2) == pytest.approx(100, abs=1e-7)


def test_free_parts_have_no_difference_between_them(registry):
    control = "benchmark,height_m,role\nA,100,datum\nC,7,fixed\nE,9,fixed"
    loaded(registry, "A,B,1,0.001\nC,D,1,0.001\nE,F,1,0.001", control)(*ADJUST)
    between = ("difference", "--run=1", "--benchmark=D", "--benchmark")
    assert "No observations join 'D' and 'B'" in registry.refuses(*between, "B")
    [pair] = registry(*between, "F")["differences"]
    assert (pair["dh_m"], pair["dh_sd_m"]) == pytest.approx((2, 0.001 * 2**0.5))


def test_refusals_advise_only_what_would_help(registry):
    loaded(registry, "A,B,1,0.001", "benchmark,geopotential_gpu\nA,10", "from,to,dc_gpu,sd_gpu")(*ADJUST)
    assert "had no position" in registry.refuses("difference", "--run=1", "--benchmark=A", "--benchmark=B")
    assert "another --height-type" in registry.refuses(*ADJUST, "--recipe", "nn1954")
    assert "--normal-gravity needs too" in registry.refuses(*ADJUST, "--height-type", "helmert")
    assert "It was made in revision 1" in registry.refuses(*ADJUST, "--revision", 0)
    assert "--datum" in registry.refuses(*ADJUST, "--datum", " ")


def test_a_bad_levelling_does_not_take_the_relevelling_of_its_line_with_it(registry):
    # Each of six sections has four sound values, 1 m ± 0.7 mm and ± 1 mm, and one of 1950 that is 4 mm too large.
    errors_mm = {"L,1950": 4, "L,1990.3": 0.7, "K,2000": -0.7, "J,": 1, ",2000": -1}
    rows = [f"N{k},N{k + 1},{1 + mm / 1000},0.001,{line}" for line, mm in errors_mm.items() for k in range(6)]
    loaded(registry, "\n".join(rows), "benchmark,height_m\nN0,0", "from,to,dh_m,sd_m,line,year")
    [stretch] = registry(*ADJUST, "--test-lines", "--reject")["first_stretches"]
    assert (stretch["test"], stretch["observations"]) == ("F", 6)
    assert stretch["test_value"] == pytest.approx(4**2 * 4 / 5 / (2 * (0.7**2 + 1) / 3))
    tested = registry.frame("SELECT line FROM analysis.run_line_test ORDER BY line")
    assert tested["line"].tolist() == ["J", "K", "L (1990)"]
    assert registry.value("SELECT height_m FROM analysis.run_height WHERE benchmark = 'N6'") == pytest.approx(
        6
    )
    assert registry("verify", 1)["verified"]


def test_the_earlier_place_of_a_moved_mark_is_not_missed_among_the_heights(registry):
    registry.load("benchmarks", "benchmark,moved_in\nM,1980")
    rows = ["A,M,1.2,0.001,1979", "M,B,1,0.001,1979", "A,M,0.95,0.001,1981"]
    rows += [f"A,B,{dh_m},0.001,1981" for dh_m in (1.999, 2, 2.001)]
    run = loaded(registry, "\n".join(rows), header="from,to,dh_m,sd_m,year")(*ADJUST, "--reject")
    assert (run["rejected"], run["warnings"]) == (2, [])
    assert registry.value("SELECT height_m FROM analysis.run_height WHERE benchmark = 'M'") == pytest.approx(
        100.95
    )


def test_a_mark_that_moved_between_two_levellings_of_a_line_fails_the_second_step(registry):
    rows = "A,M,1,0.001,2015\nM,B,1,0.001,2015\nA,M,0.8,0.001,2020\nM,B,1.202,0.001,2020"
    run = loaded(registry, rows, header="from,to,dh_m,sd_m,year")(*ADJUST, "--three-step")
    assert [step["global_test"] for step in run["steps"]] == ["passed", "too high", None]
    assert run["flagged"] == 4 and "A mark may have moved" in said(run)
    assert "second step" in said(registry(*PUBLISH))


def test_a_fixed_point_that_only_rejected_observations_reach_is_in_class_f(registry):
    rows = "A,B,1,0.001\nA,B,1.001,0.001\nA,B,0.999,0.001\nB,X,1,0.001"
    run = loaded(registry, rows, control=f"{HELD}\nX,103")(*ADJUST, "--reject")
    assert "Every observation to the fixed points X is rejected" in said(run)
    classes = registry.rows("SELECT quality_class FROM analysis.run_height ORDER BY benchmark")
    assert [row["quality_class"] for row in classes] == ["A", "A", "F"]


def test_a_poor_group_keeps_its_tails_under_rejection_and_a_crossing_its_weight(registry):
    rng = np.random.default_rng(4)
    rows = [
        f"A,B,{1 + rng.normal(0, sd):.6f},1,{name},,"
        for name, sd, count in (("good", 0.00112, 400), ("poor", 0.0056, 80))
        for _ in range(count)
    ]
    loaded(
        registry,
        "\n".join([*rows, "B,I,5,,good,0.004,1400"]),
        header="from,to,dh_m,distance_km,instrument,sd_m,crossing_m",
    )
    run = registry(*ADJUST, "--variance-components", "instrument", "--reject", "--staff-scale-ppm", 100)
    poor = run["variance_components"][1]
    assert poor["s0_mm"] == pytest.approx(5.6, abs=2 * poor["s0_sd_mm"])
    [crossing] = registry.rows("SELECT observed, sd FROM analysis.run_residual WHERE to_benchmark = 'I'")
    assert crossing == pytest.approx({"observed": 5, "sd": 0.004})


def test_a_datum_point_that_rejection_cut_off_is_left_out_for_gama(registry):
    rows = "A,B,1,0.001\nA,B,1.001,0.001\nA,B,0.999,0.001\nA,X,1,0.001\nX,B,5,0.001"
    control = "benchmark,geopotential_gpu\nA,100\nB,101\nX,101"
    loaded(registry, rows, control, "from,to,dc_gpu,sd_gpu")(*ADJUST, "--free", "--reject")
    assert registry("export", "gama", registry.folder / "net.gkf", "--run", 1)["control"] == 2
