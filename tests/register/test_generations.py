"""Standard errors through three generations of jobs, against dense propagation and against the truth."""

import numpy as np
import pytest

from registry.adjustment.held_heights import HeldErrors, adjust_on_held_heights
from registry.adjustment.network import Network
from registry.adjustment.one_step import Testing
from support.register import publish


class Country:
    """Each height is kept as a linear function of all observations' errors, which is full dense propagation."""

    def __init__(self, registry, seed):
        self.registry, self.random = registry, np.random.default_rng(seed)
        self.truth, self.response, self.errors = {"P0": 100.0}, {"P0": np.zeros(2000)}, 0

    def level(self, network, pairs, sd_m):
        new = sorted({name for pair in pairs for name in pair} - self.response.keys())
        self.truth |= {name: self.random.uniform(50, 150) for name in new}
        rows = [
            f"{a},{b},{self.truth[b] - self.truth[a] + self.random.normal(0, sd_m):.6f},{sd_m}"
            for a, b in pairs
        ]
        self.registry.load("observations", "from,to,dh_m,sd_m\n" + "\n".join(rows), network=network)
        design, misfit = np.zeros((len(pairs), len(new))), sd_m * np.eye(len(pairs), 2000, self.errors)
        for k, pair in enumerate(pairs):
            for sign, name in zip((-1, 1), pair, strict=True):
                if name in new:
                    design[k, new.index(name)] = sign
                else:
                    misfit[k] -= sign * self.response[name]
        self.response |= dict(zip(new, np.linalg.pinv(design) @ misfit, strict=True))
        self.errors += len(pairs)
        return new


@pytest.mark.parametrize("base", [(), ("--three-step",), ("--free",)])
def test_three_generations_agree_with_dense_propagation(registry, base):
    country = Country(registry, len(str(base)))
    grid = [
        (f"P{k}", f"P{k + step}")
        for k in range(25)
        for step in (1, 5)
        if k + step < 25 and (step == 5 or k % 5 < 4)
    ]
    earlier = country.level("net", grid, 0.008)
    registry.load("control", "benchmark,height_m\nP0,100")
    publish(registry, registry("adjust", "--network", "net", "--standard-errors", "apriori", *base))
    latest = earlier
    for generation in range(3):
        made = []
        for number in range(2):
            a, b = country.random.choice(latest, 2, replace=False)
            c, (x, y) = country.random.choice(earlier), (f"G{generation}{number}{end}" for end in "xy")
            made += country.level(x, [(a, x), (x, y), (y, b), (y, c)], 0.002)
            publish(
                registry, registry("adjust", "--network", x, "--system", "S"), "--accept", "A seeded truth"
            )
        earlier, latest = earlier + latest, made
    stated = {row["benchmark"]: row["height_sd_m"] for row in registry.rows("TABLE api.height")}
    assert stated == pytest.approx(
        {name: np.linalg.norm(own) for name, own in country.response.items()}, rel=1e-6
    )


def seeded_job(seed, shift_m):
    """Three to six held marks on a line through new ones, 1 km apart. Their errors grow along the old line."""
    random = np.random.default_rng(seed)
    count = 3 + seed % 4
    held, points = np.arange(count) * 3, 3 * count - 2
    covariance = 0.015**2 + 0.002**2 * np.minimum.outer(np.arange(count), np.arange(count))
    fixed, moved, truth = np.full(points, np.nan), random.integers(count), np.zeros(points)
    fixed[held] = random.multivariate_normal(np.zeros(count), covariance)
    truth[held[moved]] = shift_m
    start, sd = np.arange(points - 1), np.full(points - 1, 0.00112)
    network = Network(start, start + 1, np.diff(truth) + random.normal(0, sd), sd, fixed)
    testing = Testing(confirmed=True, dof_to_shrink=30)
    return *adjust_on_held_heights(network, HeldErrors(held, covariance, covariance), testing), moved


def test_a_shift_of_30_mm_is_found():
    found = []
    for seed in range(100):
        _, holding, moved = seeded_job(seed, 0.03)
        found.append(
            np.flatnonzero(np.isin(holding.tests.verdict, ["unstable", "ambiguous"])).tolist() == [moved]
        )
    assert np.mean(found) >= 0.95


def test_sound_jobs_raise_few_alarms_and_their_errors_are_honest():
    alarms, covered = [], []
    for seed in range(1000):
        adjustment, holding, _ = seeded_job(seed, 0)
        alarms.append(
            (holding.tests.verdict != "stable").any() or adjustment.stretches or adjustment.unit_variance > 1
        )
        covered.append(
            abs(adjustment.height[1]) < 1.96 * np.sqrt(adjustment.variance[1] + holding.variance[1])
        )
    assert np.mean([*map(bool, alarms)]) <= 0.02 and 0.93 <= np.mean(covered) <= 0.97
