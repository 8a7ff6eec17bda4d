"""The job adjust-gnss, from files to views, against dense computation and known truth."""

import numpy as np
import pandas as pd
import pytest

from registry.simulation.gnss_folder import ADJUST
from support.gnss import DenseAdjustment, by_benchmark, load_gnss, load_survey, network_of

NET = ("adjust-gnss", "--network", "net")
HEIGHTS = "benchmark,ellipsoidal_height_m,method,sd_m,date"
TRIANGLE = "from,to,dh_m,distance_m,sd_m\nA,B,1,5000,0.01\nB,C,1,5000,0.01\nA,C,2.03,5000,0.01"


def residuals(registry, view, run):
    query = f"SELECT * FROM analysis.{view} WHERE run_id = %s ORDER BY observation_id"
    return registry.frame(query, run["run_id"])


def test_stored_reliabilities_and_classes_equal_adding_each_bias_and_readjusting(registry):
    survey = load_survey(registry, points=90, seed=2, baseline_scale=0.45, rtk_scale=0.5, blunders=1)
    run = registry(*ADJUST, "--reject")
    network, names = network_of(survey), survey.truth["benchmark"]
    tested = pd.concat(
        [residuals(registry, f"run_{kind}_residual", run).assign(kind=kind) for kind in ("baseline", "rtk")]
    )
    scales = [row["scale"] for row in run["variance_components"]]
    np.testing.assert_allclose(
        tested["sd"], network.differences.sd * np.take(scales, network.kind), rtol=1e-5
    )
    dense = DenseAdjustment(network, tested["sd"].to_numpy(), (tested["status"] != "rejected").to_numpy())
    shifts = dense.shifts_by_readjusting()[:, :90]
    shifts[np.abs(shifts) > 900] = np.nan
    assert not np.isnan(shifts).any()

    points = by_benchmark(registry, "run_gnss_point", run).loc[names]
    sd = np.zeros(len(dense.free))
    sd[dense.free] = run["sigma0"] * np.sqrt(np.diag(dense.inverse))
    absolute = np.abs(shifts).max(axis=0)
    np.testing.assert_allclose(
        points["ellipsoidal_height_m"], dense.adjust(dense.observed)[:90], atol=1e-8, rtol=0
    )
    np.testing.assert_allclose(points["sd_m"], sd[:90], atol=1e-9)
    np.testing.assert_allclose(points["absolute_reliability_m"], absolute, atol=1e-9)
    row_of = pd.MultiIndex.from_frame(tested[["kind", "observation_id"]]).get_indexer
    moved = np.flatnonzero(~points["is_campaign"])
    named = row_of(pd.MultiIndex.from_frame(points[["absolute_kind", "absolute_observation_id"]].iloc[moved]))
    np.testing.assert_allclose(np.abs(shifts[named, moved]), absolute[moved], atol=1e-9)

    start, end, km = network.baseline_start, network.baseline_end, network.baseline_distance_m / 1000
    relative = np.abs(shifts[:, end] - shifts[:, start]).max(axis=0)
    pairs = registry.frame("SELECT * FROM analysis.run_gnss_pair ORDER BY from_benchmark, to_benchmark")
    np.testing.assert_allclose(pairs["relative_reliability_m"], relative, atol=1e-9)
    for k, point in enumerate(points.itertuples()):
        own = (start == k) | (end == k)
        within = [(relative[own] * 1000 < np.sqrt(36 * km[own] ** 2 + 2 * c**2)).all() for c in (6, 10, 15)]
        limits = zip("ABC", (0.006, 0.008, 0.010), (0.008, 0.012, 0.015), within, strict=True)
        expected = next((name for name, s, a, ok in limits if sd[k] < s and absolute[k] < a and ok), "F")
        assert (point.quality_class, point.meets_guideline) == (expected, within[0])
        assert point.relative_reliability_m == pytest.approx(relative[own].max(), abs=1e-9)
        assert point.neighbour == names[(start + end - k)[own][relative[own].round(11).argmax()]]
    assert set(points["quality_class"]) == set("ABCF")

    counts = points.groupby("quality_class")["meets_guideline"].agg(points="size", meeting_guideline="sum")
    assert run["classes"] == counts.to_dict("index")
    view = registry.frame("SELECT * FROM analysis.run_gnss_class ORDER BY quality_class")
    np.testing.assert_allclose(view["meeting_guideline_percent"], counts["meeting_guideline"] / 0.9)
    assert registry("verify", run["run_id"])["differences"] == []


def test_planted_biases_variance_factors_and_blunders_are_recovered(registry):
    survey = load_survey(
        registry, points=1500, baseline_scale=0.6, rtk_scale=1.5, daily_bias_sd_m=0.04, blunders=5
    )
    spoilt = set(survey.blunders.index + 1)
    flagging = registry(*ADJUST)
    flagged = residuals(registry, "run_baseline_residual", flagging).query("status == 'flagged'")
    assert flagging["rejected"] == 0 and spoilt <= set(flagged["observation_id"])
    assert "pass --reject" in flagging["warnings"][0]
    assert (by_benchmark(registry, "run_gnss_point", flagging)["flagged"][survey.blunders["to"]] > 0).all()

    run = registry(*ADJUST, "--reject")
    found = residuals(registry, "run_baseline_residual", run).loc[survey.blunders.index]
    assert set(found["status"]) == {"rejected"} and run["flagged"] == 0
    np.testing.assert_allclose(found["outlier"], survey.blunders["blunder_m"], atol=0.03)
    for row, planted in zip(run["variance_components"], (0.6, 1.5), strict=True):
        # Rejecting at |t| > 3 also cuts the tails of the good observations, and 1 to 3 % off each scale.
        assert abs(row["scale"] - 0.98 * planted) < 3 * row["scale_sd"] < 0.08 * planted
    biases = registry.frame(
        "SELECT * FROM analysis.run_rtk_bias WHERE run_id = %s ORDER BY date", run["run_id"]
    )
    errors = biases["bias_m"] - survey.biases["bias_m"]
    assert errors.std() < 0.007 and (errors / biases["bias_sd_m"]).std() == pytest.approx(1, abs=0.25)
    assert registry.value("SELECT count(*) FROM analysis.gnss_baseline") == len(survey.baselines)
    routes = registry.frame(
        "SELECT route FROM analysis.run_stretch WHERE run_id = %s AND stretch <= 5", run["run_id"]
    )
    assert {int(route.split()[1].strip(",")) for route in routes["route"]} == spoilt


def test_a_triangle_shares_its_misclosure_and_earlier_revisions_stay_readable(registry):
    load_gnss(registry, "baselines", TRIANGLE)
    load_gnss(registry, "heights", f"{HEIGHTS}\nA,100,campaign,0.002,")
    registry("amend", "gnss-baseline", 3, "--set", "dh_m=2", "--reason", "Antenna height")
    assert by_benchmark(registry, "run_height", registry(*NET))["height_m"].tolist() == pytest.approx(
        [100, 101, 102]
    )
    run = registry(*NET, "--revision", 2, "--standard-errors", "apriori")
    heights = by_benchmark(registry, "run_height", run)
    assert heights["height_m"].tolist() == pytest.approx([100, 101.01, 102.02])
    assert heights["height_sd_m"].tolist() == pytest.approx([0, *[0.01 * (2 / 3) ** 0.5] * 2])
    assert (run["dof"], run["sigma0"]) == (1, pytest.approx(3**0.5))
    assert registry.value("SELECT height_type FROM analysis.run WHERE run_id = 2") == "ellipsoidal"
    assert "Meeting the guideline" in registry.invoke(*NET).stdout


def test_class_limits_are_those_of_the_runs_revision(registry):
    load_gnss(registry, "baselines", "from,to,dh_m,distance_m,sd_m\n" + "A,B,1,5000,0.01\n" * 4)
    load_gnss(registry, "heights", f"{HEIGHTS}\nA,100,campaign,,")
    # The standard error is 5 mm, and the absolute reliability 41.3 / √12 = 11.92 mm.
    header = "method,quality_class,sd_mm,absolute_mm,relative_ppm,relative_constant_mm"
    first = registry(*NET, "--standard-errors", "apriori")
    registry.load("quality-classes", f"{header}\ngnss,B,8,11.9,6,10")
    second = registry(*NET, "--standard-errors", "apriori")
    assert [
        by_benchmark(registry, "run_gnss_point", run)["quality_class"]["B"] for run in (first, second)
    ] == ["B", "C"]
    assert registry("verify", first["run_id"])["differences"] == []


def test_registrations_are_averaged_with_their_mean_vertical_standard_error(registry):
    # On the equator at longitude 90°, the vertical is Y.
    registry.load("benchmarks", "benchmark,latitude,longitude\nP,0,90", "--crs", "EPSG:4258")
    rows = [("1", 10.00, 10), ("1", 10.01, 20), ("1", 10.05, 30), ("2", 10.1, 10), ("2", 10.3, 10)]
    table = (
        "benchmark,method,date,session,ellipsoidal_height_m,sd_x_mm,sd_y_mm,sd_z_mm,corr_xy,corr_xz,corr_yz\n"
    )
    load_gnss(
        registry,
        "heights",
        table + "\n".join(f"P,rtk,2012-06-01,{s},{h},5,{y},7,0.3,0,0" for s, h, y in rows),
    )
    load_gnss(registry, "heights", f"{HEIGHTS}\nP,10.02,rtk,0.015,2012-06-01\nP,10.03,rtk,0.015,2012-06-01")
    run = registry(*NET, "--no-daily-bias")
    found = residuals(registry, "run_rtk_residual", run)[
        ["observation_id", "registrations", "observed", "sd"]
    ]
    expected = [[1, 3, 10.02, 0.02], [4, 2, 10.2, 0.01], [6, 1, 10.02, 0.015], [7, 1, 10.03, 0.015]]
    np.testing.assert_allclose(found, expected)
    assert "fewer than 3 registrations" in run["warnings"][0]
    assert "gnss-height 4 at P, gnss-height 5 at P" in run["warnings"][1]
    registry("amend", "benchmark", "P", "--set", "latitude=", "--set", "longitude=", "--reason", "Unknown")
    assert "needs a position to find the vertical" in registry.refuses(*NET, "--no-daily-bias")


def test_an_rtk_height_without_a_weight_takes_the_one_that_is_asked_for(registry):
    imported = load_gnss(registry, "heights", f"{HEIGHTS}\nP,10.00,rtk,0.01,\nP,10.05,rtk,,")
    assert "row 3: an RTK height has no sd_m" in " ".join(imported["warnings"])
    assert "no covariance: gnss-height 2 at P." in registry.refuses(*NET)
    run = registry(*NET, "--rtk-sd-m", 0.02)
    # The weights are as 4 to 1.
    assert by_benchmark(registry, "run_height", run)["height_m"]["P"] == pytest.approx(10.01)


def test_a_day_whose_bias_cannot_be_separated_is_named(registry):
    load_gnss(registry, "baselines", TRIANGLE)
    rtk = "B,101.05,rtk,0.01,2012-06-01\nX,50,rtk,0.01,2012-06-02\nY,60,rtk,0.01,2012-06-02"
    load_gnss(registry, "heights", f"{HEIGHTS}\nA,100,campaign,,\n{rtk}")
    assert "The RTK bias of 2012-06-02 cannot be separated from the heights of X, Y" in registry.refuses(*NET)
    assert registry.value("SELECT status FROM analysis.run") == "failed"

    load_gnss(registry, "heights", f"{HEIGHTS}\nA,100.04,rtk,0.01,2012-06-02")
    run = registry(*NET)
    assert any(
        "2012-06-01 cannot be separated from the error of the day's only" in w for w in run["warnings"]
    )
    points = by_benchmark(registry, "run_gnss_point", run)
    assert points["ellipsoidal_height_m"][["B", "X"]].tolist() == pytest.approx([101.01, 49.96])
    assert points.loc["X", ["quality_class", "limited_by", "absolute_reliability_m"]].tolist() == [
        "F",
        "uncontrolled observation",
        np.inf,
    ]
    assert registry("verify", run["run_id"])["differences"] == []


def test_observations_from_before_a_mark_moved_give_it_no_height(registry):
    registry.load("benchmarks", "benchmark,moved_in\nB,2010\nC,2010")
    load_gnss(
        registry, "baselines", "from,to,dh_m,distance_m,date\nA,B,1,5000,2005-06-01\nA,C,1,5000,2012-06-01"
    )
    load_gnss(registry, "heights", f"{HEIGHTS}\nA,100,campaign,,")
    assert "gives them no height: B." in registry.logged_in_as("operator")(*NET)["warnings"][0]
    assert registry.rows("SELECT benchmark FROM analysis.run_height ORDER BY 1") == [
        {"benchmark": n} for n in "AC"
    ]


def test_networks_that_cannot_be_adjusted_say_why(registry):
    assert "There is no network 'net'" in registry.refuses(*NET)
    load_gnss(registry, "heights", f"{HEIGHTS}\nZ,100,campaign,,")
    assert "no GNSS baselines and no RTK heights" in registry.refuses(*NET)
    load_gnss(registry, "baselines", TRIANGLE)
    assert "No campaign height or RTK height reaches A, B, C" in registry.refuses(*NET)
    assert "--system is for normal heights" in registry.refuses(*NET, "--system", "NN2000")
    load_gnss(registry, "heights", f"{HEIGHTS}\nA,100,rtk,0.01,")
    assert "have no date, and are taken to have no bias" in registry(*NET)["warnings"][0]
