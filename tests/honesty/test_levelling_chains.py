"""A few trials of each chain. They catch a missing error; the ``honesty`` benchmark measures the coverage."""

import numpy as np
import pytest

from support.honesty.levelling import CHAINS


@pytest.mark.parametrize("chain", CHAINS, ids=lambda chain: chain.title)
def test_stated_errors_are_of_the_true_size(registry, chain):
    found = chain.run(registry, np.random.default_rng(1), chain.trials // 30)
    assert found.share > 0.85
    assert 0.6 < found.true_mm / found.stated_mm < 1.3
