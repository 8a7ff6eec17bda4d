"""Lines between published marks, closed by their published heights."""

from dataclasses import replace

import numpy as np
import pandas as pd

from registry.arrays import Booleans

from ..adjust.height_kinds import HeightKind
from ..adjust.parameters import AdjustParameters
from ..network.parameters import ReductionParameters
from ..network.published import Held
from ..network.reduction import Reduced
from ..network.survey import Survey
from .loop_table import loop_table, numbered

_SHORT_M = 1e-6
_M_PER_UNIT = {"m": 1.0, "gpu": 1.02}


def height_kind(survey: Survey, parameters: ReductionParameters, held: Held) -> HeightKind:
    given = parameters.model_dump(include=set(AdjustParameters.model_fields))
    own = held.context.inputs["conventions"] | given | vars(held.definition)
    return HeightKind.chosen(survey, AdjustParameters(**own))


def with_published_lines(
    survey: Survey, reduced: Reduced, held: Held, kind: HeightKind, limit_mm: float,
    loops: pd.DataFrame, unchecked: Booleans,
) -> tuple[pd.DataFrame, Booleans]:  # fmt: skip
    """The datum is made one more point, joined to each published mark by its height. A line is a loop through it.

    Its limit is that of a loop of its length, with three standard errors of the published difference added in squares.
    """
    points, datum, count = held.points(survey), len(survey.points), len(survey.start)
    ties = pd.DataFrame({"distance_m": np.full(len(points), _SHORT_M)})
    tied = replace(
        survey,
        observations=pd.concat([survey.observations, ties], ignore_index=True),
        start=np.append(survey.start, np.full(len(points), datum)),
        end=np.append(survey.end, points),
        points=pd.concat([survey.points, survey.points[["benchmark_id"]][:1]], ignore_index=True),
    )
    values = kind.control_values(survey, reduced.gravity["gravity_mgal"].to_numpy())
    both = replace(
        reduced, difference=np.append(reduced.difference, values), sd=np.pad(reduced.sd, (0, len(points)))
    )
    lines, in_no_line = loop_table(tied, both, limit_mm, kind.parameters.s0_mm, through=datum)
    if len(lines):
        a, b = (pd.Index(points).get_indexer(lines.pop(end)) for end in ("first_point", "last_point"))
        covariance = held.covariance.independent / _M_PER_UNIT[reduced.unit] ** 2
        sd = np.sqrt(np.maximum(covariance[a, a] + covariance[b, b] - 2 * covariance[a, b], 0))
        limit = np.hypot(lines["misclosure_limit"], 3 * sd)
        lines = lines.assign(
            misclosure_limit=limit,
            misclosure_sd=np.hypot(lines["misclosure_sd"], sd),
            limit_fraction=(lines["misclosure"].abs() / limit).round(7),
            geom=None,
        )
    found = [table for table in (loops.assign(is_line=False), lines.assign(is_line=True)) if len(table)]
    return numbered(pd.concat(found)) if found else loops, unchecked & in_no_line[:count]
