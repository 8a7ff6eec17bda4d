"""The adjustment that will follow the new levelling, if σ₀ stays as it is today."""

from dataclasses import dataclass, replace

import numpy as np

from registry.adjustment.held_heights import Holding
from registry.adjustment.later_rejections import reject_in_every_step
from registry.adjustment.network import adjust_network
from registry.adjustment.one_step import Adjustment, Stretch, Testing
from registry.adjustment.three_steps import ThreeSteps, adjust_in_three_steps
from registry.arrays import Floats, Integers

from ..adjust.solving import Solved
from ..network.uplift_model import UpliftModel
from .prospect import Prospect


@dataclass(frozen=True)
class _AsToday(Testing):
    """The planned sections fit perfectly, which real ones will not. So they must not lower σ₀."""

    known: float = 1.0

    def unit_variance(self, omega: float, dof: int) -> float:
        return self.known


def predicted(prospect: Prospect) -> Solved:
    today, parameters = prospect.today, prospect.today.kind.parameters
    firm, determined = prospect.on_firm_ground(~prospect.is_rejected)
    # What only rejected observations reach is held, so that it takes no part.
    firm = replace(firm, fixed=np.where(determined, firm.fixed, prospect.height))
    active = ~prospect.is_rejected & determined[firm.end]
    if isinstance(today.adjustment, ThreeSteps):
        adjustment = _in_three_steps(prospect)
    else:
        solution, rejected = adjust_network(firm, active), np.flatnonzero(prospect.is_rejected)
        scale = today.adjustment.unit_variance
        adjustment = Adjustment(
            height=np.where(determined, prospect.height, np.nan),
            variance=np.where(determined, scale * solution.cofactor, np.nan),
            covariance=lambda first, second: scale * solution.covariance(first, second),
            suspect=~determined,
            tests=solution.tests,
            stretches=[Stretch(rejected, "rejected", "t", np.nan, np.nan)],
            line_tests=None,
            solution=solution,
            unit_variance=scale,
        )
    reduced, errors = prospect.reduced, prospect.held_errors
    if parameters.uplift and today.reduced.uplift:
        reduced = replace(reduced, uplift=UpliftModel.load(prospect.survey, parameters.uplift, parameters))
    holding = Holding.of(firm, errors, active) if errors else None
    return Solved(
        prospect.survey,
        today.kind,
        reduced,
        prospect.network,
        adjustment,
        None,
        today.apriori,
        prospect.held,
        holding,
    )


def _in_three_steps(prospect: Prospect) -> Adjustment:
    """The second step uses what the first rejects, so the rejections are made anew."""
    today, survey, parameters = prospect.today.adjustment, prospect.survey, prospect.today.kind.parameters
    testing = _AsToday(
        parameters.t_limit, parameters.reject or parameters.reject_later_steps, parameters.noncentrality,
        confirmed=parameters.is_corrected, widens_rejected=parameters.is_corrected, known=today.unit_variance,
    )  # fmt: skip
    control = (0, len(prospect.network.sd) - len(survey.start))
    is_tested = parameters.test_lines and testing.reject
    line = np.pad(survey.whole_lines[0], control, constant_values=-1) if is_tested else None
    steps = reject_in_every_step if parameters.reject_later_steps else adjust_in_three_steps
    first_order, levelling = np.pad(survey.is_first_order, control), np.pad(survey.levelling, control)
    found = steps(prospect.network, first_order, levelling, testing, line)
    terms = [
        (scale, cofactors)
        for (scale, _), (_, cofactors) in zip(today.covariance_terms(), found.covariance_terms(), strict=True)
    ]

    def covariance(first: Integers, second: Integers) -> Floats:
        return np.asarray(sum(scale * cofactors(first, second) for scale, cofactors in terms))

    variance = np.asarray(sum(scale * cofactors.diagonal() for scale, cofactors in terms))
    return replace(found, variance=variance, covariance=covariance, terms=terms)
