"""A network with further sections in it, tied and weighted as ``adjust`` will do once they are levelled."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from registry.adjustment.graph import carried_heights
from registry.adjustment.held_heights import HeldErrors
from registry.adjustment.network import Network, determined_points
from registry.adjustment.three_steps import ThreeSteps
from registry.arrays import Booleans, Floats, Integers
from registry.errors import RegistryError
from registry.geodesy.gravity import normal_gravity_mgal
from registry.running.job import Context

from ..adjust.datum import tied_network, with_chosen_control
from ..adjust.holding import copied_heights, held_errors, metres_per_unit
from ..adjust.solving import Solved
from ..network.published import Held, on_published_heights
from ..network.reduction import Reduced
from ..network.survey import HELD, Survey
from ..network.weights import standard_errors
from .parameters import PlanParameters

_PLANNED = "planned levelling"
_OF_THE_MARKS = ("held", "copied control")
_BENCHMARKS = f"""
SELECT benchmark_id, latitude, longitude, position_accuracy_m, gravity_mgal FROM core.benchmark_version
WHERE benchmark_id = ANY (%(ids)s) AND {HELD}
"""


@dataclass
class Aside(Context):
    """For going through a job's steps once more. Their warnings are dropped, and their pins kept by the run.

    Other marks may be held than the first time, so those pins get names of their own.
    """

    run: Context = field(kw_only=True)
    name: str = field(kw_only=True)

    @classmethod
    def of(cls, run: Context, name: str) -> "Aside":
        return cls(run.connection, run.revision, is_repeat=run.is_repeat, run=run, name=name)

    def _key(self, key: str) -> str:
        return f"{key} with {self.name}" if key in _OF_THE_MARKS else key

    def pin(self, key: str, find: Callable[[], Any]) -> Any:
        return self.run.pin(self._key(key), find)

    def pin_if_any(self, key: str, find: Callable[[], list[Any]]) -> list[Any]:
        return self.run.pin_if_any(self._key(key), find)


@dataclass(frozen=True)
class Prospect:
    """The new sections agree with today's heights. Those that nothing would tie to the datum are left out."""

    today: Solved
    survey: Survey
    reduced: Reduced
    network: Network
    held: Held | None
    height: Floats
    """Today's, or a neighbour's."""
    old_point: Integers
    """Each point's number today, or -1."""
    old_row: Integers
    """The same for each row of the network."""
    is_rejected: Booleans
    section: Integers
    """For each row of the network, its number among the candidates' sections, or -1."""

    def of_today(self, values: Any, otherwise: Any = np.nan) -> Any:
        """Values for today's points, as values for these."""
        found = np.asarray(values)[self.old_point]
        found[self.old_point < 0] = otherwise
        return found

    def points_of(self, ids: Any) -> Integers:
        """The present settings of these benchmarks, or -1."""
        present = np.flatnonzero(~self.survey.points["is_earlier_mark"].to_numpy(bool))
        return np.asarray(
            np.append(present, -1)[pd.Index(self.survey.benchmark_id[present]).get_indexer(ids)]
        )

    def on_firm_ground(self, used: Booleans) -> tuple[Network, Booleans]:
        """The points that these rows determine, and the network with no other points in its free datum."""
        earlier = self.network.free_datum
        assert earlier is not None
        determined = determined_points(self.network, used)
        return replace(self.network, free_datum=np.where(determined, earlier, np.nan)), determined

    @cached_property
    def held_errors(self) -> HeldErrors | None:
        gravity_mgal = self.reduced.gravity["gravity_mgal"].to_numpy()
        scale = metres_per_unit(self.survey, self.today.kind, self.network.fixed, gravity_mgal)
        return held_errors(self.survey, self.held, scale) if self.held else None


def prospect(today: Solved, whole: Survey, sections: pd.DataFrame, parameters: PlanParameters) -> Prospect:
    """``whole`` is the network as it was loaded, with its loose parts and all its control."""
    survey, held = _with_sections(whole, sections, parameters), None
    if parameters.system is not None:
        survey, _, held = on_published_heights(survey, parameters, parameters.with_run)
    survey = with_chosen_control(survey, parameters.model_copy(update={"drop_loose_parts": True}))
    ids, control = survey.observations["observation_id"].to_numpy(), survey.control["point"].to_numpy(int)
    row = pd.Index(today.survey.observations["observation_id"]).get_indexer(ids)
    point = np.full(len(survey.points), -1)
    for ends, old in ((survey.start, today.survey.start), (survey.end, today.survey.end)):
        point[ends[row >= 0]] = old[row[row >= 0]]

    gravity = _gravity(today, survey, point)
    given = today.kind.control_values(survey, gravity["gravity_mgal"].to_numpy())
    known = np.append(today.adjustment.height, np.nan)[point]
    known[control] = np.where(point[control] < 0, given, known[control])
    height = np.nan_to_num(carried_heights(known, survey.start, survey.end, np.zeros(len(ids))))
    difference = height[survey.end] - height[survey.start]
    sd = _standard_errors(survey, sections, parameters)
    reduced = Reduced(today.reduced.unit, difference, sd, pd.DataFrame(), gravity, today.reduced.epoch)
    network = tied_network(survey, reduced, height[control])
    _check_datums(today, network, point)
    held = held or copied_heights(survey, today.kind, reduced, given)

    count = len(today.survey.start)
    weighted = pd.Index(today.network.end[count:]).get_indexer(point[network.end[len(ids) :]])
    row = np.append(row, np.where(weighted < 0, -1, count + weighted))
    section = np.pad(np.where(ids < 0, -1 - ids, -1), (0, len(weighted)), constant_values=-1)
    network = replace(
        network,
        difference=np.where(row < 0, network.difference, today.network.difference[row]),
        sd=network.sd * _component_scales(today, survey, row, parameters),
    )
    is_rejected = np.append(today.adjustment.stretch_numbers("rejected") > 0, False)[row]
    return Prospect(today, survey, reduced, network, held, height, point, row, is_rejected, section)


def _with_sections(survey: Survey, sections: pd.DataFrame, parameters: PlanParameters) -> Survey:
    """Section k becomes observation -1 - k, between the marks as they are set today."""
    ends = sections[["from_id", "to_id"]].to_numpy(np.int64).T
    points = survey.points
    if len(new := np.setdiff1d(ends, points["benchmark_id"][~points["is_earlier_mark"]])):
        found = survey.context.read(_BENCHMARKS, ids=new.tolist()).assign(is_earlier_mark=False, label="")
        points = pd.concat([points, found[points.columns]], ignore_index=True)
    points = points.sort_values(["is_earlier_mark", "benchmark_id"], kind="stable")
    number = np.argsort(points.index)
    start, end = np.searchsorted(points["benchmark_id"][~points["is_earlier_mark"]], ends)
    planned = sections[["distance_m", "crossing_m", "sd_m"]].assign(
        observation_id=-1 - sections.index,
        line=_PLANNED + " " + sections["line"].astype(str).astype(object),
        year=parameters.year,
        method=_PLANNED,
    )
    return replace(
        survey,
        observations=pd.concat([survey.observations, planned], ignore_index=True),
        start=np.append(number[survey.start], start),
        end=np.append(number[survey.end], end),
        points=points.reset_index(drop=True),
        control=survey.control.assign(point=number[survey.control["point"].to_numpy(int)]),
    )


def _gravity(today: Solved, survey: Survey, point: Integers) -> pd.DataFrame:
    """Normal gravity will do for the standard error of a new mark."""
    gravity = today.reduced.gravity.reindex(point).reset_index(drop=True)
    gravity["gravity_mgal"] = gravity["gravity_mgal"].mask(point < 0, normal_gravity_mgal(survey.latitude))
    if survey.is_on_published_heights and today.reduced.unit == "gpu":
        gravity["source"] = gravity["source"].astype(object).mask(point < 0, "normal")
    return gravity


def _standard_errors(survey: Survey, sections: pd.DataFrame, parameters: PlanParameters) -> Floats:
    own = [f"{_PLANNED}={parameters.new_s0_mm:.9f}"] if parameters.new_s0_mm else []
    sd = standard_errors(
        survey, parameters.model_copy(update={"method_s0_mm": [*parameters.method_s0_mm, *own]})
    )
    excess = sections["excess_variance"].reindex(-1 - survey.observations["observation_id"], fill_value=0.0)
    return np.asarray(np.hypot(sd, np.sqrt(excess.to_numpy(float))))


def _component_scales(today: Solved, survey: Survey, row: Integers, parameters: PlanParameters) -> Floats:
    """What variance components made of each row's weight. New levelling with no given accuracy joins its group."""
    if today.components is None:
        return np.ones(len(row))
    count = len(today.survey.start)
    scale = np.append(
        today.network.sd[:count] / today.reduced.sd, np.ones(len(today.network.sd) - count + 1)
    )[row]
    if not parameters.new_s0_mm:
        found = today.components.set_index("component")["scale"].dropna()
        names = {"period": f"from {parameters.change_year:g}", "order": "first"}
        is_new = (survey.observations["observation_id"] < 0) & np.isnan(survey.column("crossing_m"))
        own = found.get(names.get(str(parameters.variance_components)), found.get("not given", 1.0))
        scale[np.flatnonzero(is_new)] = own
    return np.asarray(scale)


def lower_order_scale(today: Solved) -> Floats:
    """For each row: how much poorer than the first order a third step has found it, beyond its weight."""
    scale = np.ones(len(today.network.sd))
    if isinstance(today.adjustment, ThreeSteps):
        (first, _), (further, _) = today.adjustment.terms
        scale[today.adjustment.third.rows] = np.sqrt(1 + further / first) if first else 1.0
    return scale


def _check_datums(today: Solved, network: Network, point: Integers) -> None:
    before, after = today.network.loose_parts()[point[point >= 0]], network.loose_parts()[point >= 0]
    is_changed = (before >= 0) & (after < 0)
    if len(np.unique(before)) > len(np.unique(after)):
        is_changed |= (before >= 0) & (pd.Series(before).groupby(after).transform("nunique").to_numpy() > 1)
    if is_changed.any():
        raise RegistryError(
            "The candidates join a free part of the network to another datum, so its standard errors before and after "
            f"could not be compared. It has {today.survey.list_points(point[point >= 0][is_changed])}. Choose one "
            "datum with --control-point and --drop-loose-parts, or retire those candidates."
        )
