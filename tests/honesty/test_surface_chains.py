"""A few seeded trials of each chain of surfaces and crossings. The benchmark runs them at length."""

import numpy as np
import pytest

from support.honesty import crossings, surfaces

CHAINS = [*surfaces.CHAINS, *crossings.CHAINS]
TRIALS = [1, 1, 1, 1, 3, 2, 8, 8]


@pytest.mark.parametrize(
    ("chain", "trials"), [*zip(CHAINS, TRIALS, strict=True)], ids=[chain.title for chain in CHAINS]
)
def test_the_truth_lies_within_the_standard_errors(registry, chain, trials):
    coverage = chain.run(registry, np.random.default_rng(1), trials)
    # The errors of one trial are correlated, so a few trials show only gross faults, on either side.
    assert coverage.share >= 0.75
    assert 0.7 < coverage.stated_mm / coverage.true_mm < (3 if chain.is_cautious else 1.4)
