"""Small networks whose answers can be worked out by hand, through the command line."""

import numpy as np
import pytest

from support.dense import dense_adjustment, random_network

LOOP = """
    from,to,dh_m,sd_m,line
    A,B,1.000,0.001,1
    B,C,2.000,0.001,2
    C,A,-2.997,0.001,3
"""


def adjust(registry, *options):
    run = registry("adjust", "--network", "net", *options)
    heights = registry.frame("SELECT * FROM analysis.run_height WHERE run_id = %s", run["run_id"])
    return run, heights.set_index("benchmark").sort_index()


def residuals(registry, run):
    return registry.frame("SELECT * FROM analysis.run_residual WHERE run_id = %s ORDER BY id", run["run_id"])


def loaded(registry, observations, control="benchmark,height_m\nA,10"):
    registry.load("observations", observations)
    registry.load("control", control)
    return registry


def test_one_unknown_with_no_redundancy(registry):
    run, heights = adjust(loaded(registry, "from,to,dh_m,distance_km\nA,B,1.5,4"))
    assert (run["dof"], run["sigma0"], run["global_test"], run["standard_errors"]) == (
        0,
        None,
        None,
        "apriori",
    )
    assert heights.loc["B", ["height_m", "height_sd_m"]].tolist() == pytest.approx([11.5, 0.00224])
    assert heights["normal_height_zero_m"].isna().all()
    [row] = residuals(registry, run).to_dict("records")
    assert (row["redundancy"], row["status"]) == (0, "used")
    assert np.isnan([row["w"], row["t"], row["mdb"]]).all()
    assert "no redundancy" in run["warnings"][0]


@pytest.mark.parametrize("options", [(), ("--three-step",), ("--reject", "--test-lines")])
def test_an_observation_between_two_fixed_points_and_no_unknown(registry, options):
    loaded(registry, "from,to,dh_m,sd_m\nA,B,1.002,0.001", "benchmark,height_m\nA,10\nB,11")
    run, heights = adjust(registry, *options)
    assert (run["dof"], run["sigma0"]) == (1, pytest.approx(2))
    assert heights["height_m"].tolist() == [10, 11]
    [row] = residuals(registry, run).to_dict("records")
    assert [row[key] for key in ("residual", "redundancy", "w", "mdb")] == pytest.approx(
        [-0.002, 1, -2, 0.00413]
    )


def test_a_loop_shares_its_misclosure(registry):
    run, heights = adjust(loaded(registry, LOOP))
    assert heights["height_m"].tolist() == pytest.approx([10, 10.999, 12.998])
    assert run["sigma0"] == pytest.approx(3**0.5)
    assert heights["height_sd_m"].tolist() == pytest.approx([0, 0.001 * 2**0.5, 0.001 * 2**0.5])
    _, unscaled = adjust(registry, "--standard-errors", "apriori")
    assert unscaled["height_sd_m"]["B"] == pytest.approx(0.001 * (2 / 3) ** 0.5)


def test_a_part_without_control_is_refused_by_name_and_the_run_keeps_the_error(registry):
    message = loaded(registry, LOOP + "X,007,1,0.001,4\n007,Z,1,0.001,4").refuses(
        "adjust", "--network", "net"
    )
    assert "No control value reaches" in message
    assert {"X", "007", "Z"} == set(message.splitlines()[1].replace(",", " ").split())
    [run] = registry.rows("SELECT status, error FROM analysis.run")
    assert run["status"] == "failed" and "007" in run["error"]
    assert registry.value("SELECT count(*) FROM analysis.run_height") == 0


def test_a_network_with_no_control_or_no_observations_is_refused(registry):
    assert "There is no network 'net'" in registry.refuses("adjust", "--network", "net")
    registry.load("observations", LOOP)
    assert "No control value reaches" in registry.refuses("adjust", "--network", "net")
    registry.load("control", "benchmark,height_m\nA,10", network="bare")
    assert "no levelled observations" in registry.refuses("adjust", "--network", "bare")


@pytest.mark.parametrize(
    "datum",
    [{"fixed": 3}, {"fixed": 1, "weighted": 3}, {"fixed": 0, "free": 5}],
    ids=["fixed", "weighted", "free"],
)
def test_a_random_network_from_the_database_equals_a_dense_solution(registry, datum):
    network = random_network(5, **datum)
    levelled = network.start >= 0
    rows = zip(network.start, network.end, network.difference, network.sd, strict=True)
    observations, control = ["from,to,dh_m,sd_m"], ["benchmark,height_m,sd_m,role"]
    for start, end, value, sd in rows:
        if start < 0:
            control.append(f"P{end:02},{value},{sd},")
        else:
            observations.append(f"P{start:02},P{end:02},{value},{sd}")
    for role, values in (("fixed", network.fixed), ("datum", network.free_datum)):
        control += [f"P{k:02},{values[k]},,{role}" for k in np.flatnonzero(~np.isnan(values))]
    run, heights = adjust(loaded(registry, "\n".join(observations), "\n".join(control)))
    dense, tested = dense_adjustment(network), residuals(registry, run)
    assert run["dof"] == dense.dof
    np.testing.assert_allclose(heights["height_m"], dense.x, atol=1e-8, rtol=0)
    assert dense.dof < 30
    covariance = dense.q * max(dense.omega / dense.dof, 1)
    np.testing.assert_allclose(heights["height_sd_m"] ** 2, np.diag(covariance), atol=1e-13)
    for column, values in (("residual", dense.v), ("redundancy", dense.r), ("w", dense.w), ("t", dense.t)):
        np.testing.assert_allclose(tested[column], values[levelled], atol=1e-6, err_msg=column)
    weighted = registry.frame("SELECT w FROM analysis.run_control_residual ORDER BY w")["w"]
    np.testing.assert_allclose(weighted, np.sort(dense.w[~levelled]), atol=1e-6)

    asked = registry("difference", "--run", run["run_id"], *(f"--benchmark=P{k:02}" for k in (3, 38, 17)))
    pairs = registry.frame("SELECT * FROM analysis.run_difference ORDER BY id")
    a, b = np.array([3, 3, 38]), np.array([38, 17, 17])
    assert pairs["to_benchmark"].tolist() == ["P38", "P17", "P17"]
    np.testing.assert_allclose(pairs["dh_m"], dense.x[b] - dense.x[a], atol=1e-8)
    np.testing.assert_allclose(pairs["covariance_m2"], covariance[a, b], atol=1e-13)
    variance = covariance[a, a] + covariance[b, b] - 2 * covariance[a, b]
    np.testing.assert_allclose(pairs["dh_sd_m"] ** 2, variance, atol=1e-13)
    assert registry("verify", asked["run_id"])["verified"]


def test_a_free_adjustment_keeps_the_mean_of_all_or_of_chosen_control_values(registry):
    loaded(registry, LOOP, "benchmark,height_m\nA,10\nB,11.1\nC,13.2")
    _, heights = adjust(registry, "--free")
    assert heights["height_m"].mean() == pytest.approx(34.3 / 3)
    assert np.diff(heights["height_m"]).tolist() == pytest.approx([0.999, 1.999])
    assert not heights["is_fixed"].any()
    _, heights = adjust(registry, "--free", "--control-point", "A", "--control-point", "C")
    assert heights["height_m"][["A", "C"]].mean() == pytest.approx(11.6)
    _, heights = adjust(registry, "--control-point", "B")
    assert heights["height_m"].tolist() == pytest.approx([10.101, 11.1, 13.099])


def test_a_difference_needs_heights(registry):
    adjust(loaded(registry, LOOP))
    registry.load("benchmarks", "benchmark\nQ")
    assert "no height for 'Q'" in registry.refuses("difference", "--run=1", "--benchmark=A", "--benchmark=Q")


def test_rejection_names_the_stretch_and_leaves_the_observations_alone(registry):
    twice = [f"A,B,{1 + k * 0.0003},0.001,{k}" for k in range(6)]
    loaded(registry, "\n".join(["from,to,dh_m,sd_m,line", *twice, "A,M,0.5,0.001,9", "B,M,-0.6,0.001,9"]))
    flagged, _ = adjust(registry)
    assert (flagged["flagged"], flagged["rejected"]) == (2, 0)
    run, heights = adjust(registry, "--reject")
    [stretch] = run["first_stretches"]
    assert (stretch["status"], stretch["lines"], stretch["route"]) == ("rejected", "9", "A to B")
    assert stretch["outlier"] == pytest.approx(1.1 - 1.00075)
    assert residuals(registry, run)["status"].tolist() == ["used"] * 6 + ["rejected"] * 2
    assert heights["height_m"].tolist() == pytest.approx([10, 11.00075, np.nan], nan_ok=True)
    assert any("observations: M. Such points have no height" in warning for warning in run["warnings"])
    assert registry.value("SELECT count(*) FROM analysis.observation") == 8
    assert registry("publish", run["run_id"], "--system", "S", "--release", "1")["heights"] == 2


def test_a_recipe_file_is_overridden_by_flags_and_its_slips_are_named(registry):
    loaded(registry, "from,to,dh_m,distance_km\nA,B,1.5,1")
    recipe = registry.file("ours.toml", "s0_mm = 3\ndatum = 'Tregde'")
    assert adjust(registry, "--recipe", recipe)[1]["height_sd_m"]["B"] == pytest.approx(0.003)
    assert adjust(registry, "--recipe", recipe, "--s0-mm", 2)[1]["height_sd_m"]["B"] == pytest.approx(0.002)
    message = registry.refuses(
        "adjust", "--network", "net", "--recipe", registry.file("bad.toml", "s0mm = 3")
    )
    assert "Did you mean s0_mm?" in message
    assert "--s0-mm" in registry.refuses("adjust", "--network", "net", "--s0-mm", "nan")
