"""Three steps in which the second and the third reject outliers too. All three are done again after each rejection."""

from dataclasses import dataclass, replace

import numpy as np

from registry.adjustment.later_tests import relevelled
from registry.adjustment.network import Network, determined_points
from registry.adjustment.one_step import Testing, rejected_stretches
from registry.adjustment.outliers import screen
from registry.adjustment.statistics import Tests
from registry.adjustment.three_steps import ThreeSteps, adjust_in_three_steps
from registry.arrays import Booleans, Integers


@dataclass(frozen=True)
class _Trial:
    steps: ThreeSteps
    tests: Tests
    """With 0 for the sections that only have the test of their line, which is the first step's to judge."""


def reject_in_every_step(
    network: Network,
    first_order: Booleans,
    levelling: Integers,
    testing: Testing,
    line: Integers | None = None,
) -> ThreeSteps:
    """As ``adjust_in_three_steps``. A point that only the later steps' rejected observations reach has no height."""

    def adjust(active: Booleans) -> _Trial:
        steps = adjust_in_three_steps(network, first_order, levelling, testing, line, active)
        of_lines = np.delete(steps.first.rows, relevelled(network, steps.first, steps.suspect))
        tests = steps.tests.take(np.arange(len(active)))
        tests.w[of_lines] = tests.t[of_lines] = 0.0
        return _Trial(steps, tests)

    screening = screen(adjust, len(network.sd), testing.limit, confirmed=testing.confirmed)
    steps = screening.solution.steps
    for rejection in screening.rejections:
        steps.tests.put(rejection.members, rejection.tests)
    determined = determined_points(network, screening.rejected == 0)
    in_first = sum(stretch.status == "rejected" for stretch in steps.stretches)
    return replace(
        steps,
        height=np.where(determined, steps.height, np.nan),
        variance=np.where(determined, steps.variance, np.nan),
        suspect=steps.suspect | ~determined,
        stretches=steps.stretches[:in_first] + rejected_stretches(screening) + steps.stretches[in_first:],
    )
