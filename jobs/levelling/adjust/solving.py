"""The computation of ``adjust``: load, reduce, tie to the datum, adjust and test."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from registry.adjustment.held_heights import Holding, adjust_on_held_heights
from registry.adjustment.later_rejections import reject_in_every_step
from registry.adjustment.network import Network
from registry.adjustment.one_step import DOF_TO_SHRINK, Adjustment, Testing, adjust_in_one_step
from registry.adjustment.three_steps import adjust_in_three_steps
from registry.adjustment.weights import CorrelationError
from registry.arrays import Booleans, Floats, Integers
from registry.errors import RegistryError
from registry.running.job import Context

from ..network.loading import load_survey
from ..network.published import Held, on_published_heights
from ..network.reduction import Reduced, reduce_sections
from ..network.survey import HELD, Survey
from ..network.uplift import control_uplift_m
from .components import reweighted
from .datum import tied_network, with_chosen_control
from .gravity_errors import helmert_errors
from .gross_errors import to_reduce_again
from .height_kinds import HeightKind
from .holding import copied_heights, held_errors, metres_per_unit, rests_on
from .parameters import AdjustParameters
from .velocities import Velocities, uplift_errors, velocities_of

_MOST_REWEIGHTINGS = 8
# Real gravity is typically 50 mGal from normal gravity, which is this share of it, and so of each height difference.
_ANOMALY = 5e-5
# Gama scales by σ₀ unless its file says otherwise.
_SETTINGS = f"""
SELECT standard_errors, 1 AS rank FROM core.network_setting WHERE network_id = ANY (%(networks)s) AND {HELD}
UNION ALL
SELECT 'aposteriori', 2 FROM core.network
JOIN core.revision_subject AS changed ON 'network:' || network = ANY (subjects)
JOIN core.revision ON revision = changed.created_revision
WHERE network_id = ANY (%(networks)s) AND action = 'import gama' AND revision <= %(revision)s
ORDER BY rank
"""


@dataclass(frozen=True)
class Solved:
    survey: Survey
    kind: HeightKind
    reduced: Reduced
    network: Network
    adjustment: Adjustment
    components: pd.DataFrame | None
    apriori: bool
    held: Held | None = None
    holding: Holding | None = None
    """With these two, the adjustment's own variances are relative to the held heights."""
    estimated_velocities: Velocities | None = None
    """Of a kinematic adjustment."""

    @cached_property
    def metres_per_unit(self) -> Floats:
        return metres_per_unit(self.survey, self.kind, self.adjustment.height, self.gravity_mgal)

    @cached_property
    def _uplift_errors(self) -> Floats:
        if not self.kind.parameters.is_corrected:
            return np.zeros((self.network.points, 0))
        rejected = self.adjustment.stretch_numbers("rejected") > 0
        whole_years = self.kind.parameters.whole_years
        return uplift_errors(self.survey, self.reduced, self.network, rejected, whole_years=whole_years)

    @cached_property
    def _helmert_errors(self) -> tuple[Floats, Floats]:
        if not (self.kind.parameters.is_corrected and self.kind.height_type == "helmert"):
            return np.zeros(self.network.points), np.zeros((self.network.points, 0))
        return helmert_errors(self.survey, self.reduced, self.network, self.adjustment, self.held)

    @property
    def divisor_variance(self) -> Floats:
        """What a height has beyond its geopotential number's, from the gravity that it is divided by."""
        return self._helmert_errors[0] ** 2

    @cached_property
    def velocities(self) -> Velocities | None:
        if not self.kind.parameters.is_corrected:
            return None
        found = self.estimated_velocities or velocities_of(self.reduced.uplift, self._uplift_errors)
        if not (found and self.held and self.holding):
            return found
        # Over the length of a job, a new mark's velocity has the error of the held ones'.
        rows, points = self.held.rows, self.holding.errors.points
        sd = np.sqrt(self.holding.errors.of_heights.diagonal())
        shared = np.where(sd > 0, rows["velocity_correlation"].to_numpy(float) * sd, 0.0)
        passed = self.holding.follows @ np.nan_to_num(shared * found.sd[points])
        is_unknown = rests_on(self.holding, np.isnan(shared))
        return replace(found, covariance=np.where(is_unknown, np.nan, found.covariance + passed))

    @cached_property
    def common_errors(self) -> dict[str, Floats]:
        """The errors that the adjustment knows nothing of. Each column is one, and has its effect on every point."""
        errors = {"uplift": self._uplift_errors}
        if self._helmert_errors[1].any():
            errors["gravity of control"] = self._helmert_errors[1]
        is_normal = (self.reduced.gravity["source"] == "normal").to_numpy()
        if self.holding and is_normal.any():
            # A Helmert height is divided by the gravity at its own mark.
            height = np.nan_to_num(self.adjustment.height) * (
                is_normal | (self.kind.height_type != "helmert")
            )
            datum = np.abs(self.holding.follows.sum(axis=1) - 1) > 1e-6
            rise = np.where(datum, 0.0, height - self.holding.follows @ height[self.holding.errors.points])
            errors["gravity"] = _ANOMALY * rise[:, None]
        return errors

    @cached_property
    def local_variance(self) -> Floats:
        common = sum((errors**2).sum(axis=1) for errors in self.common_errors.values())
        return np.asarray(self.adjustment.variance + common)

    @cached_property
    def variance(self) -> Floats:
        """Relative to the datum. NaN where it rests on a height with no standard error."""
        if not (self.held and self.holding):
            return self.local_variance
        unknown = self.held.rows[["height_sd_m", "geopotential_sd_gpu"]].isna().all(axis=1).to_numpy()
        variance = self.local_variance + self.holding.variance
        for source, held_m in self.held.covariance.by_source.items():
            if source in self.common_errors:
                own = np.linalg.norm(self.common_errors[source], axis=1)
                variance += 2 * own * (np.abs(self.holding.follows) @ held_m) / self.metres_per_unit
        return np.where(rests_on(self.holding, unknown), np.nan, variance)

    def covariance(self, first: Integers, second: Integers) -> Floats:
        """Of pairs of points. Unknown correlations are taken so that their difference is not too well known."""
        common = sum((errors[first] * errors[second]).sum(axis=1) for errors in self.common_errors.values())
        covariance = self.adjustment.covariance(first, second) + common
        if self.holding:
            held = self.holding.variance
            covariance += (
                held[first] + held[second] - self.holding.variance_of_differences(first, second)
            ) / 2
        return np.asarray(covariance)

    @property
    def gravity_mgal(self) -> Floats:
        return np.asarray(self.reduced.gravity["gravity_mgal"].to_numpy())

    @cached_property
    def cut_off_control(self) -> Booleans:
        """The fixed points to which every observation is rejected."""
        kept = self.adjustment.stretch_numbers("rejected")[: len(self.survey.start)] == 0
        return np.asarray(~np.isnan(self.network.fixed) & ~self.survey.ends_of(kept))


def solve(context: Context, parameters: AdjustParameters) -> Solved:
    survey, held = load_survey(context, parameters.network, parameters.moved), None
    if parameters.system is not None:
        survey, parameters, held = on_published_heights(survey, parameters, parameters.with_run)
    return _solve(with_chosen_control(survey, parameters), parameters, held)


def _solve(survey: Survey, parameters: AdjustParameters, held: Held | None) -> Solved:
    kind = HeightKind.chosen(survey, parameters)
    survey.context.progress("Reducing the sections")
    reduced = reduce_sections(
        survey,
        parameters,
        kind.unit,
        height_type=kind.height_type,
    )
    gravity_mgal = reduced.gravity["gravity_mgal"].to_numpy()
    rise_m = control_uplift_m(survey, reduced.uplift, reduced.epoch) if parameters.is_corrected else 0.0
    given = kind.control_values(survey, gravity_mgal)
    network = tied_network(survey, reduced, kind.risen(survey, given, rise_m))
    scaling = parameters.standard_errors or _network_setting(survey)
    apriori, is_cautious = scaling == "apriori", parameters.is_corrected and scaling is None
    # Rates that were fitted to the same levelling make σ₀ too small at any size.
    is_fitted = reduced.uplift is not None and reduced.uplift.grid.run_id is not None
    dof_to_shrink = len(network.sd) + 1 if is_fitted else DOF_TO_SHRINK
    testing = Testing(
        parameters.t_limit, parameters.reject or parameters.reject_later_steps, parameters.noncentrality, apriori,
        confirmed=parameters.is_corrected, dof_to_shrink=dof_to_shrink * is_cautious,
        widens_rejected=parameters.is_corrected,
    )  # fmt: skip
    held, errors, holding = held or copied_heights(survey, kind, reduced, given), None, None
    if held:
        scale = metres_per_unit(survey, kind, network.fixed, gravity_mgal)
        errors = held_errors(survey, held, scale)
    if errors and (parameters.system or not (parameters.three_step or parameters.variance_components)):
        survey.context.progress("Adjusting")
        adjustment, holding = adjust_on_held_heights(
            network, errors, testing, _lines(survey, network, parameters)
        )
    else:
        adjustment = _adjust(survey, network, parameters, testing)
    components = None
    if marked := to_reduce_again(survey, reduced, adjustment):
        return _solve(marked, parameters, held)
    if parameters.variance_components:
        # The first weights reject the tails of a poor group, which makes it look better than it is.
        prior = network
        for _ in range(_MOST_REWEIGHTINGS):
            left_out = adjustment.stretch_numbers("rejected") > 0
            network, components = reweighted(survey, prior, adjustment, parameters)
            adjustment = _adjust(survey, network, parameters, testing)
            if np.array_equal(left_out, adjustment.stretch_numbers("rejected") > 0):
                break
    if errors and not holding:
        is_rejected = adjustment.stretch_numbers("rejected") > 0
        is_connected = (network.loose_parts(~is_rejected) == network.loose_parts()).all()
        holding = Holding.of(network, errors, ~is_rejected | ~is_connected)
    return Solved(survey, kind, reduced, network, adjustment, components, apriori, held, holding)


def _network_setting(survey: Survey) -> str | None:
    settings = survey.context.read(_SETTINGS, networks=survey.network_ids)
    return next(iter(settings["standard_errors"]), None)


def _lines(survey: Survey, network: Network, parameters: AdjustParameters) -> Integers | None:
    control = (0, len(network.sd) - len(survey.start))
    return np.pad(survey.whole_lines[0], control, constant_values=-1) if parameters.test_lines else None


def _adjust(survey: Survey, network: Network, parameters: AdjustParameters, testing: Testing) -> Adjustment:
    survey.context.progress("Adjusting")
    count = len(survey.start)
    control = (0, len(network.sd) - count)
    line = _lines(survey, network, parameters)
    if parameters.three_step:
        if network.correlation is not None:
            raise RegistryError("Correlated observations cannot be summed into lines. Pass --no-three-step.")
        first_order, levelling = np.pad(survey.is_first_order, control), np.pad(survey.levelling, control)
        steps = reject_in_every_step if parameters.reject_later_steps else adjust_in_three_steps
        return steps(network, first_order, levelling, testing, line)
    try:
        return adjust_in_one_step(network, testing, line)
    except CorrelationError as error:
        if error.members[0] < count:
            raise RegistryError(f"{error} They are:{survey.list_rows(error.members)}") from None
        names = survey.list_points(network.end[error.members])
        raise RegistryError(f"{error} They are the control values of {names}.") from None
