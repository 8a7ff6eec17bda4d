"""A few trials of each GNSS chain. They catch an error that is left out, and the benchmark measures the rest."""

import numpy as np
import pytest

from support.honesty.gnss import CHAINS, in_small_networks


@pytest.mark.parametrize("chain", CHAINS, ids=lambda chain: chain.title)
def test_stated_errors_are_near_the_true_ones(registry, chain):
    coverage = chain.run(registry, np.random.default_rng(1), 3 if chain.run is in_small_networks else 1)
    # The heights of one trial share their errors, so the limits are wide.
    assert coverage.share > 0.88
    assert 0.8 < coverage.stated_mm / coverage.true_mm < (2.5 if chain.is_cautious else 1.3)
