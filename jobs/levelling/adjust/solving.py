"""The computation of ``adjust``: load, reduce, tie to the datum, adjust and test."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from registry.adjustment.network import Network
from registry.adjustment.one_step import Adjustment, Testing, adjust_in_one_step
from registry.adjustment.three_steps import adjust_in_three_steps
from registry.adjustment.weights import CorrelationError
from registry.arrays import Booleans, Floats
from registry.errors import RegistryError
from registry.running.job import Context

from ..network.loading import load_survey
from ..network.reduction import Reduced, reduce_sections
from ..network.survey import HELD, Survey
from .components import reweighted
from .datum import tied_network, with_chosen_control
from .gross_errors import to_reduce_again
from .height_kinds import HeightKind
from .parameters import AdjustParameters

_MOST_REWEIGHTINGS = 8


@dataclass(frozen=True)
class Solved:
    survey: Survey
    kind: HeightKind
    reduced: Reduced
    network: Network
    adjustment: Adjustment
    components: pd.DataFrame | None
    apriori: bool

    @property
    def gravity_mgal(self) -> Floats:
        return np.asarray(self.reduced.gravity["gravity_mgal"].to_numpy())

    @cached_property
    def cut_off_control(self) -> Booleans:
        """The fixed points to which every observation is rejected."""
        kept = self.adjustment.stretch_numbers("rejected")[: len(self.survey.start)] == 0
        return np.asarray(~np.isnan(self.network.fixed) & ~self.survey.ends_of(kept))


def solve(context: Context, parameters: AdjustParameters) -> Solved:
    survey = with_chosen_control(load_survey(context, parameters.network, parameters.moved), parameters)
    return _solve(survey, parameters)


def _solve(survey: Survey, parameters: AdjustParameters) -> Solved:
    kind = HeightKind.chosen(survey, parameters)
    survey.context.progress("Reducing the sections")
    reduced = reduce_sections(
        survey,
        parameters,
        kind.unit,
        spheroidal=kind.height_type == "spheroidal",
        gravity_everywhere=kind.height_type == "helmert",
    )
    network = tied_network(
        survey, reduced, kind.control_values(survey, reduced.gravity["gravity_mgal"].to_numpy())
    )
    apriori = (parameters.standard_errors or _network_setting(survey)) == "apriori"
    testing = Testing(parameters.t_limit, parameters.reject, parameters.noncentrality, apriori)
    adjustment, components = _adjust(survey, network, parameters, testing), None
    if marked := to_reduce_again(survey, reduced, adjustment):
        return _solve(marked, parameters)
    if parameters.variance_components:
        # The first weights reject the tails of a poor group, which makes it look better than it is.
        prior = network
        for _ in range(_MOST_REWEIGHTINGS):
            left_out = adjustment.stretch_numbers("rejected") > 0
            network, components = reweighted(survey, prior, adjustment, parameters)
            adjustment = _adjust(survey, network, parameters, testing)
            if np.array_equal(left_out, adjustment.stretch_numbers("rejected") > 0):
                break
    return Solved(survey, kind, reduced, network, adjustment, components, apriori)


def _network_setting(survey: Survey) -> str | None:
    query = f"SELECT standard_errors FROM core.network_setting WHERE network_id = %(network)s AND {HELD}"
    return next(iter(survey.context.read(query, network=survey.network_id)["standard_errors"]), None)


def _adjust(survey: Survey, network: Network, parameters: AdjustParameters, testing: Testing) -> Adjustment:
    survey.context.progress("Adjusting")
    count = len(survey.start)
    control = (0, len(network.sd) - count)
    line = None
    if parameters.test_lines:
        line = np.pad(survey.whole_lines[0], control, constant_values=-1)
    if parameters.three_step:
        if network.correlation is not None:
            raise RegistryError("Correlated observations cannot be summed into lines. Pass --no-three-step.")
        first_order, levelling = np.pad(survey.is_first_order, control), np.pad(survey.levelling, control)
        return adjust_in_three_steps(network, first_order, levelling, testing, line)
    try:
        return adjust_in_one_step(network, testing, line)
    except CorrelationError as error:
        if error.members[0] < count:
            raise RegistryError(f"{error} They are:{survey.list_rows(error.members)}") from None
        names = survey.list_points(network.end[error.members])
        raise RegistryError(f"{error} They are the control values of {names}.") from None
