from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from registry import compiled
from registry.adjustment import least_squares
from registry.adjustment.factor import SingularError
from registry.adjustment.graph import carried_heights
from registry.adjustment.network import Network, NoControlError, adjust_network
from registry.adjustment.statistics import global_test, sigma0_limits
from registry.adjustment.weights import CorrelationError
from support.dense import dense_adjustment, random_network

NAN = np.nan
DATUMS = {
    "fixed": {"fixed": 3},
    "weighted": {"fixed": 0, "weighted": 4},
    "mixed": {"fixed": 1, "weighted": 2},
    "free": {"fixed": 0, "free": 7},
}


def small(edges, fixed, **more):
    start, end, difference = np.array(edges, dtype=float).T
    sd = np.full(len(edges), 0.001)
    return Network(start.astype(int), end.astype(int), difference, sd, np.array(fixed, dtype=float), **more)


@pytest.mark.parametrize("steps", [0, 10**15], ids=["compiled", "interpreted"])
@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("datum", DATUMS)
def test_random_networks_equal_a_dense_solution(datum, correlated, steps, monkeypatch):
    monkeypatch.setattr(compiled, "_STEPS_WORTH_COMPILING", steps)
    for seed in range(8):
        network = random_network(seed, correlated=correlated, **DATUMS[datum])
        ours, dense = adjust_network(network), dense_adjustment(network)
        assert ours.dof == dense.dof
        assert_allclose(ours.omega, dense.omega, rtol=1e-7)
        assert_allclose(ours.estimate, dense.x, atol=1e-8, rtol=0)
        assert_allclose(ours.cofactor, np.diag(dense.q), atol=1e-13)
        assert_allclose(ours.tests.residual, dense.v, atol=1e-9)
        assert_allclose(ours.tests.redundancy, dense.r, atol=1e-8)
        assert_allclose(ours.tests.w, dense.w, atol=1e-4)
        assert_allclose(ours.tests.t, dense.t, atol=1e-4)
        assert_allclose(ours.tests.mdb, dense.mdb, rtol=1e-6)
        first, second = np.indices(dense.q.shape).reshape(2, -1)
        assert_allclose(ours.covariance(first, second), dense.q.ravel(), atol=1e-13)


def test_a_stretch_is_what_loses_its_redundancy_when_one_member_goes():
    for seed in range(5):
        network = random_network(seed, extra=8)
        solution = adjust_network(network)
        for k in np.flatnonzero(solution.stretch >= 0):
            without = np.arange(len(network.sd)) != k
            blind = np.insert(np.isnan(dense_adjustment(network, without).w), k, True)
            assert np.array_equal(solution.stretch == solution.stretch[k], blind & (solution.stretch >= 0))


def test_one_unknown_without_redundancy():
    solution = adjust_network(small([(0, 1, 2.5)], [10, NAN]))
    assert_allclose(solution.estimate, [10, 12.5])
    assert_allclose(solution.cofactor, [0, 1e-6])
    assert (solution.dof, solution.sigma0, solution.tests.redundancy[0]) == (0, None, 0)


def test_an_observation_between_fixed_points_is_tested_in_full():
    solution = adjust_network(small([(0, 1, 2.502)], [10, 12.5]))
    assert_allclose(
        [solution.tests.residual[0], solution.tests.redundancy[0], solution.tests.w[0]], [-0.002, 1, -2]
    )


def test_two_free_parts_each_keep_their_own_mean():
    network = small([(0, 1, 1.0), (2, 3, 4.0)], [NAN] * 4, free_datum=np.array([10, 11.2, 50, NAN]))
    solution = adjust_network(network)
    assert_allclose(solution.estimate, [10.1, 11.1, 50, 54])
    assert_allclose(solution.cofactor, [0.25e-6, 0.25e-6, 0, 1e-6], atol=1e-18)
    assert solution.covariance(np.array([0]), np.array([3])) == 0


def test_parts_without_control_are_named():
    with pytest.raises(NoControlError) as error:
        adjust_network(small([(0, 1, 1), (2, 3, 1), (4, 5, 1)], [0, *[NAN] * 5]))
    assert [list(part) for part in error.value.parts] == [[2, 3], [4, 5]]


def test_an_open_unknown_is_refused():
    with pytest.raises(SingularError) as error:
        least_squares.solve(sparse.csr_array([[1.0, 0, 0], [0, 1, -1]]), np.ones(2), np.ones(2))
    assert set(error.value.unknowns) <= {1, 2}


def test_impossible_correlations_are_refused():
    network = small([(0, 1, 1)] * 3, [0, NAN])
    with pytest.raises(CorrelationError):
        adjust_network(replace(network, correlation=sparse.csr_array(-0.9 * (1 - np.eye(3)))))


def test_a_long_line_high_in_the_mountains_keeps_its_digits():
    n = 50_000
    step = np.random.default_rng(1).normal(0, 3, n)
    fixed = np.full(n + 1, NAN)
    fixed[[0, n]] = 4000, 4000 + step.sum() + 0.1
    solution = adjust_network(Network(np.arange(n), np.arange(1, n + 1), step, np.full(n, 0.001), fixed))
    assert_allclose(solution.estimate[1:], 4000 + np.cumsum(step + 0.1 / n), atol=1e-8, rtol=0)
    assert_allclose(solution.tests.w, 0.1 / (0.001 * np.sqrt(n)), rtol=1e-4)


def test_heights_are_carried_along_and_against_the_observations():
    known = np.array([NAN, 10, NAN, NAN, NAN])
    height = carried_heights(known, np.array([0, 1, 3]), np.array([1, 2, 4]), np.array([1.0, 2.0, 3.0]))
    assert_allclose(height, [9, 10, 12, NAN, NAN])


def test_the_global_test_follows_the_chi_square_table():
    # 2.5 % and 97.5 % points for 10 degrees of freedom: 3.247 and 20.483.
    assert [global_test(omega, 10) for omega in (3.24, 3.25, 20.48, 20.49)] == [
        "too low",
        "passed",
        "passed",
        "too high",
    ]
    assert_allclose(np.square(sigma0_limits(10)) * 10, [3.247, 20.483], atol=1e-3)
