"""Whole chains of commands on synthetic data, with a truth that shares no formula with the jobs.

A chain takes a new registry, a random generator and a number of trials. It uses only ``registry(...)``, ``load``,
``file``, ``folder``, ``rows``, ``value`` and ``frame``, and returns a ``Coverage``. The ``honesty`` benchmark runs
each at length, and the tests run a few trials.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Coverage:
    errors: list = field(default_factory=list)
    stated: list = field(default_factory=list)

    def add(self, error_m, sd_m):
        self.errors += np.ravel(error_m).astype(float).tolist()
        self.stated += np.ravel(sd_m).astype(float).tolist()

    @property
    def share(self):
        """Of the true errors that lie within 1.96 standard errors."""
        return float(np.mean(np.abs(self.errors) <= 1.96 * np.array(self.stated)))

    @property
    def true_mm(self):
        return 1000 * float(np.sqrt(np.mean(np.square(self.errors))))

    @property
    def stated_mm(self):
        return 1000 * float(np.sqrt(np.mean(np.square(self.stated))))


@dataclass(frozen=True)
class Chain:
    title: str
    run: Callable
    trials: int
    """In the benchmark."""
    is_cautious: bool = False
    """Whether its rule errs on the large side on purpose, so that coverage may be over 97 %."""
