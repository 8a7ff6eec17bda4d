"""What --reject loses and finds, what a σ₀ from few observations may do, and the baselines' constants."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from registry.adjustment.baseline_errors import estimate_baseline_errors
from registry.adjustment.campaign_test import suspect_campaigns
from registry.adjustment.gnss import adjust_gnss
from registry.geodesy.baselines import BaselineErrors
from support.gnss import DenseAdjustment, by_benchmark, load_gnss, load_grid_of, small_network

NET = ("adjust-gnss", "--network", "net")
CAMPAIGN = "benchmark,ellipsoidal_height_m,method\nA,100,campaign"


def ring(rng, points, chords, rtk):
    """Baselines round a ring and across it, and RTK on two days. All true heights are 0."""
    start, end = np.triu_indices(points, 1)
    is_side = (end - start == 1) | (end - start == points - 1)
    chosen = np.r_[np.flatnonzero(is_side), rng.choice(np.flatnonzero(~is_side), chords, replace=False)]
    fixed_m = np.r_[0.0, np.full(points - 1, np.nan)]
    return small_network(
        fixed_m, [(start[k], end[k], 0) for k in chosen], [(k % points, k % 2, 0) for k in range(rtk)]
    )


def rejected(network, error_m):
    dh_m, rtk_m = np.split(error_m, [len(network.baseline_start)])
    observed = replace(network, baseline_dh_m=dh_m, rtk_height_m=rtk_m)
    return adjust_gnss(observed, reject_above=3, confirm_above=3).screening.rejected > 0


# 2, 3 and 6 degrees of freedom; then with RTK, where the kinds are just strong enough to be balanced.
@pytest.mark.parametrize(
    ("points", "chords", "rtk", "trials"), [(4, 1, 0, 400), (4, 2, 0, 300), (5, 5, 0, 200), (12, 17, 19, 40)]
)
def test_sound_observations_stay_and_a_blunder_of_twice_the_detectable_size_goes(points, chords, rtk, trials):
    rng = np.random.default_rng(1)
    network = ring(rng, points, chords, rtk)
    mdb_m = DenseAdjustment(network, network.differences.sd).mdb
    errors_m = rng.normal(0, 0.01, (trials, len(mdb_m)))
    assert np.mean([rejected(network, error_m) for error_m in errors_m]) <= 0.005
    spoilt = rng.integers(len(mdb_m), size=40)
    blunders_m = 2 * np.diag(mdb_m)[spoilt]
    found = [rejected(network, row)[k] for row, k in zip(errors_m[:40] + blunders_m, spoilt, strict=True)]
    assert np.mean(found) >= 0.95


def repeated(registry, *dh_m):
    """B is measured from A, with 10 mm each time."""
    load_gnss(
        registry,
        "baselines",
        "\n".join(["from,to,dh_m,distance_m,sd_m", *(f"A,B,{dh},5000,0.01" for dh in dh_m)]),
    )
    load_gnss(registry, "heights", CAMPAIGN)


def test_luck_neither_rejects_nor_shrinks_unless_the_earlier_method_is_asked_for(registry):
    dh_m = [1.0, 1.0001, 1.004]
    repeated(registry, *dh_m)

    def outcome(*options):
        run = registry(*NET, *options)
        return (
            run["rejected"],
            run["standard_errors"],
            by_benchmark(registry, "run_height", run).height_sd_m["B"],
        )

    of_scatter = pytest.approx(np.std(dh_m, ddof=1) / 3**0.5)
    assert outcome("--reject") == (0, "apriori", pytest.approx(0.01 / 3**0.5))
    assert outcome("--reject", "--standard-errors", "aposteriori") == (0, "aposteriori", of_scatter)
    assert outcome("--reject", "--methods", "0001") == (1, "aposteriori", pytest.approx(0.00005))


@pytest.mark.parametrize("dh_m", [[0.985, 1, 1.015], [0.996, 1.004] * 16], ids=["raised", "shrunk"])
def test_a_large_sigma0_or_one_from_many_observations_scales_the_errors(registry, dh_m):
    repeated(registry, *dh_m)
    found = by_benchmark(registry, "run_height", registry(*NET)).height_sd_m["B"]
    assert found == pytest.approx(np.std(dh_m, ddof=1) / len(dh_m) ** 0.5)


def test_a_blunder_in_the_only_loop_is_flagged(registry):
    repeated(registry, 1, 1.117)
    run = registry(*NET, "--reject")
    assert (run["flagged"], run["rejected"], run["verdict"]) == (2, 0, "attention")


def test_rejecting_far_more_than_chance_explains_fails_the_verdict(registry):
    registry.load("benchmarks", "benchmark,latitude,longitude\nA,60,10\nB,60,10.1")
    load_grid_of(registry, "href", "height-reference", 40, "--sd-m", 0.001)
    repeated(registry, *[0.99, 1.01] * 10, 1.2, 1.4, 1.8, 2.6)
    for options in ((), ("--surface", "href")):
        run = registry(*NET, "--reject", *options)
        assert (run["global_test"], run["verdict"]) == ("passed", "attention")
        assert "4 of 24 tested observations were rejected" in " ".join(run["warnings"])


@pytest.mark.parametrize("options", [(), ("--reject",)])
def test_campaign_heights_that_disagree_fail_the_run_and_check_nothing(registry, options):
    within = "".join(f"A,B,{1 + mm / 1000},900,0.003\nC,D,{1 - mm / 1000},900,0.003\n" for mm in [-3, 3] * 10)
    load_gnss(registry, "baselines", f"from,to,dh_m,distance_m,sd_m\n{within}" + 2 * "B,C,1,900,0.003\n")
    load_gnss(registry, "heights", f"{CAMPAIGN}\nD,103.08,campaign")
    run = registry(*NET, *options)
    assert run["verdict"] == "attention"
    assert {row["benchmark"]: row["outlier_m"] for row in run["suspect_campaigns"]} == pytest.approx(
        {"A": -0.08, "D": 0.08}
    )
    found = by_benchmark(registry, "run_height", run)
    assert not found.is_checked.any() and {*found.quality_class} <= {"C", "F"}
    refusal = registry.refuses("publish", run["run_id"], "--system", "E", "--release", "1")
    assert "Campaign heights disagree: A (-80 mm)" in refusal
    assert registry("verify", run["run_id"])["differences"] == []


@pytest.mark.parametrize(
    ("held_m", "blunder_m", "stated_m", "expected"),
    [(0.2, 0, 0, {2: 0.2}), (0, 0.2, 0, {}), (0.2, 0, 0.2, {2: np.nan})],
    ids=["a campaign height", "a baseline", "cut off within its stated error"],
)
def test_a_wrong_campaign_height_is_told_from_a_wrong_baseline(held_m, blunder_m, stated_m, expected):
    baselines = [(0, 3, 0), (1, 3, 0)] * 20 + [(2, 3, 0), (2, 3, 0), (2, 3, blunder_m)]
    adjustment = adjust_gnss(
        small_network([0, 0, held_m, np.nan], baselines), reject_above=3, confirm_above=3
    )
    found = suspect_campaigns(adjustment, np.full(4, stated_m), 3)
    assert dict(zip(found.point, found.outlier_m, strict=True)) == pytest.approx(expected, nan_ok=True)


def test_good_baselines_do_not_shrink_the_errors_of_observations_that_they_say_nothing_of(registry):
    modelled = "".join(f"A,B,{1 + mm / 1000},100,\n" for mm in [-3, 3] * 20)
    load_gnss(registry, "baselines", f"from,to,dh_m,distance_m,sd_m\n{modelled}A,C,2.0,100,0.015")
    rtk = "A,100,rtk,0.02,2020-06-01\nR,105,rtk,0.02,2020-06-01"
    load_gnss(
        registry, "heights", f"benchmark,ellipsoidal_height_m,method,sd_m,date\nA,100,campaign,,\n{rtk}"
    )
    found = by_benchmark(registry, "run_height", registry(*NET)).height_sd_m
    assert found[[*"BCR"]].tolist() == pytest.approx([0.003 / 39**0.5, 0.015, 0.02 * 2**0.5], rel=1e-3)


def test_a_constant_that_few_residuals_show_may_rise_but_not_fall(registry):
    flat = "".join(f"A,B,{mm / 1000},10\n" for mm in [-3, 3] * 20)
    far_and_steep = "A,FAR,0.05,30000\nA,FAR,-0.05,30000\nA,TOP,1000,1001\nA,TOP,1000.001,1001"
    load_gnss(registry, "baselines", f"from,to,dh_m,distance_m\n{flat}{far_and_steep}")
    load_gnss(registry, "heights", CAMPAIGN)
    run = registry(*NET, "--estimate-baseline-errors")
    k1, k2, k3 = (
        run["baseline_errors"][name] for name in ("constant_m", "per_distance_m_km", "per_height_m_km")
    )
    assert (k1, k3) == pytest.approx((0.003, 0.025), rel=0.02)
    assert k2 == pytest.approx(0.1 / 2**0.5 / 30, rel=0.2)
    assert run["baseline_errors_sd"]["per_height_m_km"] is None
    top_m = by_benchmark(registry, "run_height", run).height_sd_m["TOP"]
    assert top_m == pytest.approx(np.linalg.norm([k1, k2, k3]) / 2**0.5, rel=1e-3)


def star(rng, constants, marks, repeats):
    """Baselines from one point to each of many, of 1 to 30 km and up to 1,200 m of height."""
    distance_m, rise_m = rng.uniform(1000, 30_000, marks), rng.uniform(0, 1200, marks)
    end = np.repeat(np.arange(marks), repeats)
    parts_m = np.multiply(constants, np.c_[np.ones(marks), distance_m / 1000, rise_m / 1000])
    dh_m = rise_m[end] + rng.normal(0, parts_m[end]).sum(axis=1)
    return pd.DataFrame(
        {"from": "A", "to": end + 1, "dh_m": dh_m.round(5), "distance_m": distance_m[end].round()}
    )


def test_the_constants_are_those_of_a_dense_restricted_likelihood():
    rows = star(np.random.default_rng(2), (0.006, 0.0006, 0.015), 40, 4)
    network = small_network([0.0] + [np.nan] * 40, np.c_[np.zeros(160), rows.to, rows.dh_m])
    network = replace(network, baseline_distance_m=rows.distance_m.to_numpy())
    design, dh_m = np.eye(40)[rows.to - 1], rows.dh_m.to_numpy()

    def cost(k_mm):
        weight = 1e6 / (k_mm**2 @ np.array([np.ones(160), rows.distance_m / 1000, dh_m / 1000]) ** 2)
        normal = design.T @ (design * weight[:, None])
        residual = design @ np.linalg.solve(normal, design.T @ (weight * dh_m)) - dh_m
        return weight @ residual**2 - np.log(weight).sum() + np.linalg.slogdet(normal)[1]

    best = minimize(cost, [6, 0.6, 15], method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-9})
    everything = np.ones(160, dtype=bool)
    found = estimate_baseline_errors(network, everything, everything, BaselineErrors(0.001, 0, 0))
    np.testing.assert_allclose(astuple(found.errors), np.abs(best.x) / 1000, rtol=1e-3)


def test_planted_constants_are_recovered_in_spite_of_blunders_and_weight_the_baselines(registry):
    planted = {"constant_m": 0.005, "per_distance_m_km": 0.0005, "per_height_m_km": 0.012}
    rows = star(np.random.default_rng(3), list(planted.values()), 300, 5)
    rows.loc[[0, 500, 1000], "dh_m"] += 0.3
    load_gnss(registry, "baselines", rows.round(5).to_csv(index=False))
    load_gnss(registry, "heights", CAMPAIGN)
    run = registry(*NET, "--estimate-baseline-errors", "--reject")
    found, sd = run["baseline_errors"], run["baseline_errors_sd"]
    for name, value in planted.items():
        assert abs(found[name] - value) < 3 * sd[name] < 0.5 * value
    tested = registry.frame("SELECT * FROM analysis.run_baseline_residual ORDER BY observation_id")
    assert set(tested.status[[0, 500, 1000]]) == {"rejected"}
    k1, k2, k3 = (found[name] for name in planted)
    expected = np.sqrt(k1**2 + (k2 * rows.distance_m / 1000) ** 2 + (k3 * rows.dh_m / 1000) ** 2)
    np.testing.assert_allclose(tested.sd, expected, rtol=1e-5)
    assert registry("verify", run["run_id"])["differences"] == []


def test_too_few_baselines_give_no_constants(registry):
    load_gnss(registry, "baselines", star(np.random.default_rng(4), (0.01, 0, 0), 5, 3).to_csv(index=False))
    load_gnss(registry, "heights", CAMPAIGN)
    assert "a redundancy of 10.0" in registry.refuses(*NET, "--estimate-baseline-errors")
