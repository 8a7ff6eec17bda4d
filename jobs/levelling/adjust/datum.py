"""What ties a network to its datum: fixed points, weighted values, or the mean of a free network."""

from dataclasses import replace

import numpy as np
import pandas as pd

from registry.adjustment.graph import parts
from registry.adjustment.network import DATUM, Network
from registry.adjustment.weights import grouped
from registry.arrays import Floats, Integers
from registry.db.names import find_benchmark
from registry.errors import RegistryError

from ..network.reduction import Reduced
from ..network.survey import Survey
from ..network.weights import correlations
from .parameters import AdjustParameters

_PARTS_NAMED = 10


def chosen_control(survey: Survey, parameters: AdjustParameters) -> pd.DataFrame:
    """The values and roles that the options ask for, also of marks that no observation touches."""
    control = survey.control
    if parameters.control_point:
        chosen = [_control_point(survey, name) for name in parameters.control_point]
        control = control[control["benchmark_id"].isin(chosen)]
    return control.assign(role="datum") if parameters.free else control


def with_chosen_control(survey: Survey, parameters: AdjustParameters) -> Survey:
    """The survey with the control that the run uses. A part of it that has none is refused."""
    control, warn = chosen_control(survey, parameters), survey.context.warn
    observed = survey.ends_of(np.arange(len(survey.start)))
    idle = ~observed[control["point"]]
    if idle.any():
        warn(
            f"No observation touches the control points {survey.list_points(control['point'][idle].to_numpy())}."
        )
    control = control[~idle]
    if parameters.one_fixed_point and len(control) > 1 and parameters.system is None:
        raise RegistryError(
            f"This run takes one fixed point, and {survey.name!r} has {len(control)} control values. Choose with "
            f"--control-point among {survey.list_points(control['point'].to_numpy())}."
        )

    part = parts(len(survey.points), survey.start, survey.end)
    adrift = np.flatnonzero(observed & ~np.isin(part, part[control["point"]]))
    if parameters.drop_loose_parts and len(control):
        survey = _without_loose_parts(survey, adrift, part[adrift])
        observed[adrift] = False
    elif len(adrift):
        loose = [f"\n  {survey.list_points(adrift[rows])}" for rows in grouped(part[adrift])[:_PARTS_NAMED]]
        count = len(np.unique(part[adrift]))
        raise RegistryError(
            f"No control value reaches {'this part' if count == 1 else f'these {count} parts'} of the network "
            f"{survey.name!r}. Import one for a benchmark there or an observation that joins it to the rest, or "
            "pass --drop-loose-parts:"
            + "".join(loose)
            + "".join(
                f"\n{said}" for said in survey.context.warnings if said.startswith("The control values")
            )
        )
    is_datum, control_part = (control["role"] == "datum").to_numpy(), part[control["point"]]
    unused = is_datum & np.isin(control_part, control_part[~is_datum])
    if unused.any():
        names = survey.list_points(control["point"][unused].to_numpy())
        warn(
            f"The values of the datum points {names} are not used, since their part has fixed or weighted control."
        )
    if (free_parts := len(np.unique(control_part[is_datum & ~unused]))) > 1:
        warn(f"The network has {free_parts} free parts that no observation joins. Each keeps its own mean.")

    number = np.cumsum(observed) - 1
    control = control[~unused].reset_index(drop=True)
    survey = replace(survey, control=control.assign(point=number[control["point"]]))
    if observed.all():
        return survey
    points = survey.points[observed].reset_index(drop=True)
    return replace(survey, points=points, start=number[survey.start], end=number[survey.end])


def _without_loose_parts(survey: Survey, adrift: Integers, part: Integers) -> Survey:
    _, code, size = np.unique(part, return_inverse=True, return_counts=True)
    number = np.argsort(np.argsort(-size, kind="stable"))[code] + 1
    loose = pd.DataFrame({"benchmark_id": survey.benchmark_id[adrift], "part": number})
    kept = ~np.isin(survey.start, adrift)
    return replace(survey.with_rows(kept), loose=loose.drop_duplicates("benchmark_id"))


def _control_point(survey: Survey, name: str) -> int:
    context = survey.context
    benchmark_id: int = context.pin(f"benchmark:{name}", lambda: find_benchmark(context.connection, name))
    if benchmark_id not in survey.control["benchmark_id"].to_numpy():
        raise RegistryError(
            f"--control-point {name}: the network {survey.name!r} has no control value there."
        )
    return benchmark_id


def tied_network(survey: Survey, reduced: Reduced, control_value: Floats) -> Network:
    """Weighted control values follow the observations."""
    control, point = survey.control, survey.control["point"].to_numpy()
    fixed, earlier = np.full((2, len(survey.points)), np.nan)
    for values, role in ((fixed, "fixed"), (earlier, "datum")):
        values[point[control["role"] == role]] = control_value[control["role"] == role]
    weighted = (control["role"] == "weighted").to_numpy()
    return Network(
        np.concatenate([survey.start, np.full(weighted.sum(), DATUM)]),
        np.concatenate([survey.end, point[weighted]]),
        np.concatenate([reduced.difference, control_value[weighted]]),
        np.concatenate([reduced.sd, np.fmax(control["sd_m"], control["sd_gpu"])[weighted]]),
        fixed,
        earlier,
        correlations(survey, control[weighted]),
    )
