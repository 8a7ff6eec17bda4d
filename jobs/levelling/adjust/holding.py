"""Published heights in an adjustment: control that is a copy of them, their errors, and the rows that tell of them."""

import numpy as np
import pandas as pd

from registry.adjustment.graph import parts
from registry.adjustment.held_heights import HeldErrors, Holding
from registry.adjustment.network import Network
from registry.arrays import Booleans, Floats, Integers
from registry.errors import RegistryError
from registry.publishing.in_service import SAME_VALUE

from ..network.published import Held
from ..network.reduction import Reduced
from ..network.survey import Survey
from .height_kinds import HeightKind

# Each held point needs a dense column of this many rows.
_MOST_CELLS = 50_000_000
_MOST_HELD = 3000
_FOREIGN = """
SELECT height_system, benchmark_id, run_id, coalesce(copied_from, benchmark_id) AS origin_id, height_m,
       geopotential_mean_gpu, core.has_error(is_fixed, height_sd_m, geopotential_sd_gpu)
FROM core.foreign_control(%(networks)s::integer[], %(revision)s)
JOIN core.published_height USING (benchmark_id, published_height_id)
JOIN core.release USING (release_id, height_system_id) JOIN core.height_system USING (height_system_id)
WHERE height_type = %(type)s AND tide_system = %(tide)s
  AND epoch IS NOT DISTINCT FROM coalesce(control_epoch, %(epoch)s::float8)
ORDER BY height_system_id DESC, benchmark_id
"""


def copied_heights(survey: Survey, kind: HeightKind, reduced: Reduced, given: Floats) -> Held | None:
    """The fixed control values that are copies of heights which another run gave. They are held as those.

    ``given`` has the control values in the run's unit, at their own epochs.
    """
    context = survey.context

    def find() -> list[object]:
        meaning = {"type": kind.height_type, "tide": kind.tide_system, "epoch": reduced.epoch}
        published = context.read(_FOREIGN, networks=survey.network_ids, **meaning)
        point = survey.control["point"].to_numpy()
        is_earlier = survey.points["is_earlier_mark"].to_numpy(bool)[point]
        is_held = (survey.control["role"] == "fixed").to_numpy() & ~is_earlier
        point, value = point[is_held], given[is_held]
        gravity_mgal = reduced.gravity["gravity_mgal"].to_numpy()[point]
        own = pd.DataFrame(
            kind.columns(value, value, survey.latitude[point], gravity_mgal), survey.benchmark_id[point]
        )
        columns = ["height_m", "geopotential_mean_gpu"]
        apart = np.abs(
            own.reindex(published["benchmark_id"], columns=columns).to_numpy() - published[columns].to_numpy()
        )
        equal = published[(apart < SAME_VALUE).any(axis=1)]
        adjusted = equal["height_system"][equal["has_error"].astype(bool)]
        if adjusted.empty:
            return []
        system = adjusted.value_counts(sort=False).idxmax()
        return [
            system,
            *equal.loc[equal["height_system"] == system, ["benchmark_id", "run_id", "origin_id"]]
            .to_numpy()
            .tolist(),
        ]

    found = [] if kind.parameters.own_control else context.pin_if_any("copied control", find)
    if not found:
        return None
    held = Held.of(context, found[0], found[1:])
    context.warn(
        f"The control values of {survey.list_points(held.points(survey))} are published heights of {held.system}, and "
        "bring their errors with them. --system does this with no control file."
    )
    return held


def metres_per_unit(survey: Survey, kind: HeightKind, value: Floats, gravity_mgal: Floats) -> Floats:
    """Also where there is no position."""
    return np.nan_to_num(kind.metres_per_unit(value, survey.latitude, gravity_mgal), nan=1 / 0.98)


def held_errors(survey: Survey, held: Held, scale: Floats) -> HeldErrors:
    """``scale`` is from ``metres_per_unit``."""
    points = held.points(survey)
    if len(points) > _MOST_HELD or len(points) * len(survey.start) > _MOST_CELLS:
        raise RegistryError(
            f"{survey.name!r} would hold {len(points):,} published heights with {len(survey.start):,} observations, "
            "which is too many to test. Adjust it in parts, or on control of its own with --own-control."
        )
    if held.covariance.is_assumed and len(points) > 1:
        survey.context.warn(
            "Some held heights rest on imported ones or on GNSS, whose correlations are unknown. They are taken as "
            "independent in the test, and as fully correlated in the standard errors."
        )
    per_m2 = 1 / np.outer(scale[points], scale[points])
    return HeldErrors(points, held.covariance.independent * per_m2, held.covariance.correlated * per_m2)


def pieces_of(survey: Survey, network: Network) -> Integers:
    """A number for each point, shared by those that are joined past no fixed point."""
    is_free = np.isnan(network.fixed)
    inner = is_free[survey.start] & is_free[survey.end]
    return parts(network.points, survey.start[inner], survey.end[inner])


def rests_on(holding: Holding, held: Booleans) -> Booleans:
    """The points that follow any of these held ones."""
    return np.asarray((np.abs(holding.follows[:, held]) > 1e-9).any(axis=1))


def held_rows(survey: Survey, held: Held, holding: Holding, piece: Integers, scale: Floats) -> pd.DataFrame:
    """The rows of ``run_held``."""
    points, tests = holding.errors.points, holding.tests
    year = np.full(len(survey.points), np.nan)
    for ends in (survey.start, survey.end):
        np.fmax.at(year, ends, survey.column("year"))
    numbers = np.append(survey.observations["observation_id"].to_numpy(float), np.nan)
    is_new = ~np.isin(np.arange(len(piece)), points)
    return held.rows[
        ["benchmark_id", "held_run_id", "height_m", "height_sd_m", "geopotential_mean_gpu"]
    ].assign(
        height_system_id=held.system_id,
        year=year[points],
        shift_m=tests.shift * scale[points],
        shift_sd_m=tests.shift_sd * scale[points],
        verdict=tests.verdict,
        or_observation_id=numbers[np.where(tests.blunder < len(survey.start), tests.blunder, -1)],
        pieces=[
            np.unique(piece[is_new & (np.abs(follows) > 1e-9)]).tolist() for follows in holding.follows.T
        ],
    )
