from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from registry.adjustment.line_tests import whole_line_tests
from registry.adjustment.network import Network, adjust_network
from registry.adjustment.one_step import Testing, adjust_in_one_step
from registry.adjustment.variance_components import estimate_variance_components
from registry.simulation.lattices import line_grid
from support.dense import dense_adjustment, random_network


def lattice(side, sections, seed=0):
    grid = line_grid(side, sections=sections, seed=seed)
    truth = grid.truth["height_m"].to_numpy()
    sd = 0.00112 * np.sqrt(grid.observations["distance_m"].to_numpy() / 1000)
    fixed = np.where(np.arange(len(truth)) == 0, truth, np.nan)
    return Network(grid.start, grid.end, grid.observations["dh_m"].to_numpy(), sd, fixed), truth


def spoilt(network, rows, size):
    error = np.zeros(len(network.sd))
    error[rows] = size
    return replace(network, difference=network.difference + error)


@pytest.mark.parametrize("correlated", [False, True])
def test_f_of_a_line_equals_readjusting_without_it(correlated):
    network = random_network(3, points=30, extra=40, correlated=correlated)
    line = np.arange(len(network.sd)) // 4
    found, whole = whole_line_tests(adjust_network(network), line, 3.0), dense_adjustment(network)
    covariance = np.diag(network.sd**2)
    if correlated:
        covariance += network.correlation.toarray() * np.outer(network.sd, network.sd)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    incidence, free = network.incidence().toarray(), np.isnan(network.fixed)
    right = whiten @ (network.difference - incidence[:, ~free] @ network.fixed[~free])
    assert len(found.line) > 15
    for number, q, f, limit in zip(found.line, found.dof, found.f, found.limit, strict=True):
        # An unknown for each of the line's observations is the same as leaving them out.
        design = whiten @ np.hstack([incidence[:, free], np.eye(len(line))[:, line == number]])
        estimate, _, rank, _ = np.linalg.lstsq(design, right, rcond=1e-10)
        omega = np.sum((design @ estimate - right) ** 2)
        assert q == rank - free.sum()
        assert f == pytest.approx((whole.omega - omega) / q / (omega / (whole.dof - q)), rel=1e-4)
        assert stats.f.sf(limit, q, whole.dof - q) == pytest.approx(2 * stats.t.sf(3, whole.dof - 1))


def test_a_whole_stretch_is_rejected_and_its_points_get_no_height():
    network, truth = lattice(6, 5)
    row = 62
    mdb = adjust_network(network).tests.mdb[row]
    ours = adjust_in_one_step(spoilt(network, row, 2 * mdb), Testing(reject=True, limit=3.5))
    [stretch] = ours.stretches
    assert (stretch.status, stretch.members.tolist()) == ("rejected", [60, 61, 62, 63, 64])
    assert stretch.outlier == pytest.approx(2 * mdb, abs=3 * mdb / 4.13)
    assert np.flatnonzero(np.isnan(ours.height)).tolist() == network.end[60:64].tolist()
    without, points = network.subset(np.setdiff1d(np.arange(len(network.sd)), stretch.members))
    assert_allclose(ours.height[points], dense_adjustment(without).x, atol=1e-8, rtol=0)
    assert (np.abs(ours.height - truth) <= 4 * np.sqrt(ours.variance))[points].all()


def test_a_cut_off_point_does_not_move_a_free_datum():
    network, truth = lattice(5, 3)
    network = replace(network, fixed=np.full(network.points, np.nan), free_datum=truth)
    ours = adjust_in_one_step(spoilt(network, 19, 1.0), Testing(reject=True, limit=4))
    assert ours.suspect.sum() == 2
    assert np.nanmean(ours.height - truth) == pytest.approx(0, abs=1e-9)


def test_a_line_that_is_a_little_wrong_everywhere_is_rejected_by_f():
    network, _ = lattice(14, 1)
    line = np.where(np.arange(len(network.sd)) < 13 * 14, np.arange(len(network.sd)) // 13, -1)
    rows = np.flatnonzero(line == 6)
    network = spoilt(network, rows, adjust_network(network).tests.residual[rows] + 0.004)
    assert not adjust_in_one_step(network, Testing(limit=4, reject=True)).stretches
    [stretch] = adjust_in_one_step(network, Testing(limit=4, reject=True), line).stretches
    assert (stretch.test, stretch.members.tolist()) == ("F", rows.tolist())


def test_planted_variance_factors_are_recovered_with_honest_standard_errors():
    network, truth = lattice(12, 1)
    group = np.arange(len(network.sd)) % 2
    planted, errors = np.array([2.0, 0.9]), []
    for seed in range(40):
        noise = np.random.default_rng(seed).normal(0, network.sd * planted[group])
        noisy = replace(network, difference=truth[network.end] - truth[network.start] + noise)
        found = estimate_variance_components(
            lambda sd, n=noisy: adjust_network(replace(n, sd=sd)), noisy.sd, group
        )
        errors.append((found.scale - planted) / found.scale_sd)
    assert np.abs(np.mean(errors, axis=0)).max() < 0.5
    assert np.std(errors, axis=0) == pytest.approx([1, 1], abs=0.3)


@pytest.mark.parametrize("dof", [2, 3, 6, 40])
def test_sound_data_is_kept_and_a_blunder_is_found_at_any_size(dof):
    """Five points in a ring, with further sections between them. The true heights are all 0."""
    rng, testing, trials = np.random.default_rng(dof), Testing(reject=True, confirmed=True), 2400 // (dof + 4)
    pairs = [(k % 5, (k + 1 + k // 5 % 2) % 5) for k in range(4 + dof)]
    start, end = np.array(pairs).T
    sd, fixed = np.full(len(pairs), 0.001), np.array([0, *[np.nan] * 4])
    lost = found = 0
    for _ in range(trials):
        network = Network(start, end, rng.normal(0, sd), sd, fixed)
        sound = adjust_in_one_step(network, testing)
        lost += (sound.stretch_numbers("rejected") > 0).sum()
        row = rng.integers(len(pairs))
        spoiled = adjust_in_one_step(
            spoilt(network, row, 2 * adjust_network(network).tests.mdb[row]), testing
        )
        found += spoiled.stretch_numbers("rejected")[row] > 0
    assert lost <= 0.005 * trials * len(pairs)
    assert found >= 0.95 * trials
