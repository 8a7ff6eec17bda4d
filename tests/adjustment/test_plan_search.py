"""The search for lines to level, against one that inverts the whole matrix for every candidate at every step."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from registry.adjustment.network import Network, adjust_network
from registry.adjustment.plan_checks import MoreChecks
from registry.adjustment.plan_search import Lines, choose
from registry.adjustment.plan_variance import LessVariance, SharedErrors
from support.dense import dense_adjustment, random_network


def lines_of(paths, km, old_variance=None):
    """Each path is a line's points, and `km` has the length of each section."""
    start, end = (np.concatenate([path[k:][: len(path) - 1] for path in paths]) for k in (0, 1))
    bounds = np.cumsum([0, *(len(path) - 1 for path in paths)])
    old = np.full(len(km), np.inf) if old_variance is None else old_variance
    return Lines(start, end, 0.001 * np.sqrt(km), old, bounds, np.add.reduceat(km, bounds[:-1]))


def with_lines(network, lines, chosen):
    rows = np.array([row for k in chosen for row in range(*lines.bounds[k : k + 2])], dtype=int)
    correlation = network.correlation
    if correlation is not None:
        correlation = sparse.block_diag([correlation, sparse.csr_array((len(rows),) * 2)], format="csr")
    added = {
        name: np.append(getattr(network, name), getattr(lines, name)[rows]) for name in ("start", "end", "sd")
    }
    return replace(network, **added, difference=np.zeros(len(added["sd"])), correlation=correlation)


def dense_greedy(left, km, budget_km):
    """`left` gives what remains of the aim with some lines. Returns the lines in order, and their gains."""
    chosen, gains = [], []
    while fits := [k for k in range(len(km)) if k not in chosen and km[[*chosen, k]].sum() <= budget_km]:
        gain = left(chosen) - np.array([left([*chosen, k]) for k in fits])
        if gain.max() <= 1e-9 * left([]):
            break
        best = (gain / km[fits]).argmax()
        chosen, gains = [*chosen, fits[best]], [*gains, gain[best]]
    return chosen, gains


def planned(network, target, lines, budget_km, shared=None):
    shared = shared or SharedErrors(*np.zeros((2, network.points, 0)))
    aim = LessVariance(adjust_network(network), sparse.csr_array(target), shared, lines)
    plan = choose(lines, np.full(network.points, -1), aim, budget_km)
    return plan, sorted(np.flatnonzero(plan.rank), key=plan.rank.__getitem__)


def random_ties(seed, points, count):
    rng = np.random.default_rng(seed)
    return lines_of([rng.choice(points, 2, replace=False) for _ in range(count)], rng.uniform(2, 30, count))


@pytest.mark.parametrize("aim", ["all", "area", "difference"])
@pytest.mark.parametrize(
    "datum", [{}, {"fixed": 0, "weighted": 3, "correlated": True}, {"fixed": 0, "free": 5}]
)
def test_the_lines_and_gains_are_those_of_a_dense_greedy_search(datum, aim):
    network, lines, unit = random_network(1, 20, 6, **datum), random_ties(2, 20, 14), np.eye(20)
    target = {"all": unit, "area": unit[12:], "difference": unit[[17]] - unit[[4]]}[aim]

    def left(chosen):
        return (target @ dense_adjustment(with_lines(network, lines, chosen)).q @ target.T).trace()

    expected, gains = dense_greedy(left, lines.km, 70)
    plan, chosen = planned(network, target, lines, 70)
    assert chosen == expected and len(chosen) > 2
    assert plan.gain[chosen] == pytest.approx(gains, rel=1e-6)
    others = np.flatnonzero(plan.rank == 0)
    more = [left(chosen) - left([*chosen, k]) for k in others]
    assert plan.gain[others] == pytest.approx(more, rel=1e-5, abs=1e-9 * left([]))


@pytest.mark.parametrize("is_even", [True, False])
def test_whole_lines_gain_what_all_their_sections_do(is_even):
    """Six lines of six sections between four junctions, and ties that meet them half way."""
    rng = np.random.default_rng(3)
    ends = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 1), (3, 3)]
    paths = [np.array([a, *range(4 + 5 * k, 9 + 5 * k), b]) for k, (a, b) in enumerate(ends)]
    km = rng.uniform(1, 3, 36)
    old = 2e-6 * km * (1 if is_even else rng.uniform(0.3, 3, 36))
    own = lines_of(paths, km)
    network = Network(own.start, own.end, np.zeros(36), np.sqrt(old), np.append(0, np.full(33, np.nan)))
    ties = [np.array(pair) for pair in [(6, 21), (31, 11), (16, 26)]]
    lines = lines_of(paths + ties, np.append(km, [9, 14, 7]), np.append(old, [np.inf] * 3))

    def left(chosen):
        return dense_adjustment(with_lines(network, lines, chosen)).q.trace()

    expected, gains = dense_greedy(left, lines.km, 95)
    plan, chosen = planned(network, np.eye(34), lines, 95)
    assert chosen == expected and len(chosen) == 8
    assert plan.gain[chosen] == pytest.approx(gains, rel=1e-6)


def test_errors_that_the_adjustment_does_not_know_of_count_too():
    """Two wrong held heights, and a tilt that old and new levelling have with opposite signs."""
    network, lines = random_network(4, 16, 5), random_ties(5, 16, 12)
    tilt, held = np.linspace(0, 0.01, 16), ~np.isnan(network.fixed)

    def errors(chosen):
        own = with_lines(network, lines, chosen)
        tilted = (tilt[own.end] - tilt[own.start]) * np.where(np.arange(len(own.sd)) < len(network.sd), 1, -2)
        cases = [(tilted, np.zeros(2)), (0 * tilted, [0.02, 0]), (0 * tilted, [0.01, 0.01])]
        found = []
        for difference, wrong in cases:
            fixed = network.fixed.copy()
            fixed[held] = wrong
            found.append(dense_adjustment(replace(own, difference=difference, fixed=fixed)))
        return found[0].q, np.column_stack([own.x for own in found])

    def left(chosen):
        q, patterns = errors(chosen)
        return q.trace() + (patterns**2).sum()

    expected, gains = dense_greedy(left, lines.km, 60)
    shared = SharedErrors(errors([])[1], np.column_stack([-2 * tilt, np.zeros((16, 2))]))
    plan, chosen = planned(network, np.eye(16), lines, 60, shared)
    assert chosen == expected != planned(network, np.eye(16), lines, 60)[1]
    assert plan.gain[chosen] == pytest.approx(gains, rel=1e-6)


def test_a_short_line_does_not_crowd_out_a_long_one_that_gains_more():
    """Two spurs of 2 and 5 mm. Relevelled to 1 and √10 mm, they gain 3.2 mm² in 1 km and 17.86 mm² in 10 km."""
    fixed = np.array([0, np.nan, np.nan])
    network = Network(np.zeros(2, int), np.array([1, 2]), np.zeros(2), np.array([0.002, 0.005]), fixed)
    lines = lines_of([np.array([0, 1]), np.array([0, 2])], np.array([1.0, 10.0]))
    assert [planned(network, np.eye(3), lines, km)[1] for km in (0.9, 9.9, 10, 11)] == [[], [0], [1], [0, 1]]
    assert 1e6 * planned(network, np.eye(3), lines, 11)[0].gain == pytest.approx([3.2, 625 / 35])


@pytest.mark.parametrize("seed", range(3))
def test_checks_are_those_of_a_dense_search_for_redundancy(seed):
    network, lines = random_network(seed, 25, 2), random_ties(seed + 10, 25, 12)
    is_free = np.isnan(network.fixed)

    def left(chosen):
        own = with_lines(network, lines, chosen)
        return float((own.loose_parts(dense_adjustment(own).r > 1e-7) >= 0).sum())

    held = np.flatnonzero(~is_free)
    start, end = np.append(network.start, [25, 25]), np.append(network.end, held)
    aim = MoreChecks(start, end, start == 25, is_free, lines)
    plan = choose(lines, np.full(25, -1), aim, 60)
    expected, gains = dense_greedy(left, lines.km, 60)
    assert plan.rank[expected].tolist() == [*range(1, plan.rank.max() + 1)]
    assert plan.gain[expected] == pytest.approx(gains) and sum(gains) >= 3
