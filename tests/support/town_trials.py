"""How often the analysis of movement is right, in seeded towns of several kinds."""

from collections import Counter

import numpy as np

from support.towns import Town

ERRORS = 5
"""The size of every planted movement, in standard errors."""


def _some(town, random, share):
    return random.permutation(len(town.rate))[: max(round(share * len(town.rate)), 1)]


def _creep(town, marks, sign):
    """The standard errors are those of a town that has the same marks moving fast, and errors of the stated size."""
    town.rate[marks] = 100 * sign
    plain = town.analysed()
    town.rate[marks] = ERRORS * sign * np.nan_to_num(plain.rate.sd[marks]) / plain.sigma0


def _jump(town, marks, before, sign):
    town.jump_mm[marks, before] = 500 * sign
    plain, visits = town.analysed(), town.visits
    sd = np.fmax.reduceat(plain.jump.sd, visits.first)[marks] / plain.sigma0
    town.jump_mm[marks, before] = ERRORS * sign * np.nan_to_num(sd)


def _district(town):
    return np.argsort(town.benchmarks["latitude"].to_numpy(), kind="stable")[: len(town.rate) // 3]


def still(town, random):
    return town


def one_creeps(town, random):
    _creep(town, _some(town, random, 0), -1)
    return town


def a_third_creep(town, random):
    marks = _some(town, random, 1 / 3)
    _creep(town, marks, random.choice([-1, 1], len(marks)))
    return town


def a_third_jump(town, random):
    marks = _some(town, random, 1 / 3)
    before = random.integers(1, town.jump_mm.shape[1], len(marks))
    _jump(town, marks, before, random.choice([-1, 1], len(marks)))
    return town


def a_district_sinks(town, random):
    _creep(town, _district(town), -1)
    return town


def a_district_drops(town, random):
    _jump(town, _district(town), random.integers(1, town.jump_mm.shape[1]), -1)
    return town


def any_rates(town, random):
    """Also those that are too slow to find."""
    marks = _some(town, random, 1 / 3)
    _creep(town, marks, -1)
    town.rate[marks] *= random.uniform(0, 2, len(marks))
    return town


def blunders(town, random):
    town = a_third_creep(town, random)
    rows = random.choice(len(town.start), 2, replace=False)
    town.error_mm[rows] += random.choice([-1, 1], 2) * np.exp(random.uniform(np.log(4), np.log(1000), 2))
    return town


def gaps(town, random):
    """After the first campaign, each misses a fifth of the marks, and so may fall into parts."""
    is_missed = (random.random(town.jump_mm.shape) < 0.2) & (np.arange(town.jump_mm.shape[1]) > 0)
    kept = ~(is_missed[town.start, town.campaign] | is_missed[town.end, town.campaign])
    return a_third_creep(town.only(kept), random)


def misstated(town, random):
    """The real errors are from a third of the stated ones to three times them."""
    town, factor = a_third_creep(town, random), 3 ** random.uniform(-1, 1)
    town.rate *= factor
    town.error_mm *= factor
    return town


def one_poor_campaign(town, random):
    town.error_mm[town.campaign == random.integers(town.jump_mm.shape[1])] *= 3
    return town


def trial(kind, seeds, **shape):
    """Shares: of rates, heights and jumps within 1.96 standard errors; of movers found; of stable marks accused."""
    hits, counts = Counter(), Counter()

    def tally(name, outcomes):
        hits[name] += outcomes.sum()
        counts[name] += outcomes.size

    def within(name, estimates, truth, among=True):
        known = (estimates.sd > 0) & among
        tally(name, (np.abs(estimates.value - truth) <= 1.96 * estimates.sd)[known])

    for seed in seeds:
        town = kind(Town.of(seed, **shape), np.random.default_rng([seed, 2]))
        found, visits = town.analysed(), town.visits
        moves, is_main = (town.rate != 0) | town.jump_mm.any(axis=1), found.group == 0
        is_accused = np.isin(found.verdict, ["moving", "jumped"])
        years = visits.year[visits.last] - visits.year[visits.first]
        rate = town.rate + np.where(visits.count == 2, town.jump_mm.sum(axis=1) / np.maximum(years, 1e-3), 0)
        within("rates", found.rate, rate, is_main)
        zero = town.height_mm[found.is_datum & is_main].mean()
        within(
            "heights",
            found.height,
            town.true_mm(visits.mark, visits.campaign, visits.year) - zero,
            is_main[visits.mark],
        )
        jump = town.jump_mm[visits.mark, visits.campaign]
        within("jumps", found.jump, jump, jump != 0)
        tally("found", is_accused[moves & is_main])
        tally("accused", is_accused[~moves])
        named = np.where(town.jump_mm.any(axis=1) | (visits.count == 2), "jumped", "moving")
        tally("named", (found.verdict == named)[moves & is_accused])
    return {name: hits[name] / count if count else np.nan for name, count in counts.items()}
