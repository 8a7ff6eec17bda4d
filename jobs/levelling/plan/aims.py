"""What a plan is to achieve: which marks count, and how a line's gain is measured."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from registry.adjustment.factor import selector
from registry.adjustment.graph import parts
from registry.adjustment.held_heights import influence
from registry.adjustment.network import DATUM, Network, NetworkSolution, adjust_network
from registry.adjustment.plan_checks import MoreChecks
from registry.adjustment.plan_search import Aim, Lines
from registry.adjustment.plan_variance import LessVariance, SharedErrors
from registry.arrays import Booleans, Floats, Integers
from registry.db.names import find_benchmark
from registry.errors import RegistryError
from registry.geodesy.uplift import MM_PER_M
from registry.running.job import Context
from registry.wording import counted, listing

from ..adjust.checks import checked_points
from ..adjust.holding import rests_on
from ..adjust.solving import Solved
from ..network.reduction import run_discrepancies_m
from ..network.survey import HELD, Survey
from .parameters import PlanParameters
from .prospect import Prospect, lower_order_scale

# A mark with no height gets one that is so many times poorer than any other, so that it has cofactors.
_NEXT_TO_UNKNOWN = 1000.0
_GPU_PER_M = 0.98
_SMALLEST_UNIT_VARIANCE = 1e-12
_AREAS = f"SELECT area, row_id FROM core.area WHERE {HELD} ORDER BY 1"
_IN_AREA = """
SELECT DISTINCT benchmark_id FROM core.benchmark_version AS known
JOIN core.area_part AS part ON ST_Intersects(part.geom, core.point(longitude, latitude))
WHERE area_row_id = %(area)s AND core.held_at(known.created_revision, closed_revision, %(revision)s)
"""


def counted_marks(context: Context, today: Solved, whole: Survey, parameters: PlanParameters) -> Integers:
    """Their benchmark_id. Those of a difference are in its order."""
    survey = today.survey
    is_present = ~survey.points["is_earlier_mark"].to_numpy(bool)
    is_sound = is_present & ~today.adjustment.suspect
    if parameters.between:
        return _two_marks(context, today, is_sound, parameters.between)
    is_levelled = whole.ends_of(np.arange(len(whole.start))) & ~whole.points["is_earlier_mark"].to_numpy(bool)
    fixed = survey.benchmark_id[is_present & ~np.isnan(today.network.fixed)]
    ids = np.setdiff1d(whole.benchmark_id[is_levelled], fixed)
    if parameters.area is not None:
        ids = np.intersect1d(ids, _in_area(context, parameters.area))
    if parameters.aim == "precision" and len(unsound := np.setdiff1d(ids, survey.benchmark_id[is_sound])):
        context.warn(
            f"The plan passes over {counted(len(unsound), 'mark')} with no sound height, in a loose part or on a "
            "rejected line. To plan for such marks, pass --aim checks."
        )
        ids = np.setdiff1d(ids, unsound)
    if not len(ids):
        where = f" in the area {parameters.area!r}" * (parameters.area is not None)
        raise RegistryError(
            f"{survey.name!r} has no adjusted height{where}, so a plan has nothing to improve."
        )
    return ids


def _two_marks(context: Context, today: Solved, is_sound: Booleans, names: tuple[str, str]) -> Integers:
    ids = context.pin("between", lambda: [find_benchmark(context.connection, name) for name in names])
    if ids[0] == ids[1]:
        raise RegistryError(f"--between: {names[0]!r} and {names[1]!r} are the same benchmark.")
    datums = set()
    for name, benchmark_id in zip(names, ids, strict=True):
        if not (is_own := is_sound & (today.survey.benchmark_id == benchmark_id)).any():
            raise RegistryError(
                f"--between: {name!r} gets no sound height from {today.survey.name!r}, so there is no standard error "
                "to lower. It is not in the network, has moved, is lost, or rests on rejected observations."
            )
        datums.add(today.network.loose_parts()[is_own.argmax()])
    if len(datums) > 1:
        raise RegistryError(f"--between: no observations join {names[0]!r} and {names[1]!r}.")
    return np.array(ids)


def _in_area(context: Context, name: str) -> Integers:
    context.depends_on("areas")
    areas = context.read(_AREAS).set_index("area")["row_id"]
    if name not in areas:
        there = (
            f"The areas are: {listing(areas.index)}."
            if len(areas)
            else "Import them with: registry import areas"
        )
        raise RegistryError(f"There is no area {name!r}. {there}")
    return np.asarray(context.read(_IN_AREA, area=int(areas[name]))["benchmark_id"].to_numpy(np.int64))


def is_relative(today: Solved) -> bool:
    """Whether some held heights have no standard error. The aim is then measured from the held marks."""
    return bool(np.isnan(today.variance[~today.adjustment.suspect]).any())


def islands(prospect: Prospect) -> Integers:
    """As ``choose`` takes them."""
    network, used = prospect.network, ~prospect.is_rejected & (prospect.section < 0)
    determined = _determined(prospect)
    rows = used & (network.start != DATUM)
    return np.where(determined, -1, parts(network.points, network.start[rows], network.end[rows]))


def _determined(prospect: Prospect) -> Booleans:
    """A datum point of a free network that only candidates reach has no height either."""
    _, determined = prospect.on_firm_ground(~prospect.is_rejected & (prospect.section < 0))
    return np.asarray(determined & ((prospect.network.loose_parts() < 0) | (prospect.old_point >= 0)))


def aim_of(
    prospect: Prospect, marks: Integers, lines: Lines, parameters: PlanParameters
) -> tuple[Aim, float]:
    """The aim, and what turns its gains into heights or mm²."""
    points = prospect.points_of(marks)
    if parameters.aim == "checks":
        return _checks(prospect, points[points >= 0], lines), 1.0
    today, count = prospect.today, prospect.network.points
    scale = prospect.of_today(today.metres_per_unit)[points]
    target = sparse.diags_array(scale) @ selector(points, count)
    target = target[[1]] - target[[0]] if parameters.between else target / np.sqrt(len(points))
    network, solution = _without_candidates(prospect)
    unit_variance = max(today.adjustment.unit_variance, _SMALLEST_UNIT_VARIANCE)
    shared = [
        errors / np.sqrt(unit_variance) for errors in _shared_errors(prospect, network, solution, parameters)
    ]
    return LessVariance(
        solution, sparse.csr_array(target), SharedErrors(*shared), lines
    ), unit_variance * MM_PER_M**2


def _without_candidates(prospect: Prospect) -> tuple[Network, NetworkSolution]:
    """Today's network in one step, which stands in for three."""
    island, network = islands(prospect), prospect.network
    sd = network.sd * np.append(lower_order_scale(prospect.today), 1.0)[prospect.old_row]
    labels, anchor = np.unique(island, return_index=True)
    anchor = anchor[labels >= 0]
    kept, _ = replace(network, free_datum=None).subset(rows := np.flatnonzero(prospect.section < 0))
    _, cofactors = prospect.today.adjustment.covariance_terms()[0]
    poor = _NEXT_TO_UNKNOWN * np.sqrt(max(cofactors.diagonal().max(), np.median(network.sd) ** 2))
    correlation = kept.correlation
    if correlation is not None:
        correlation = sparse.block_diag([correlation, sparse.csr_array((len(anchor),) * 2)], format="csr")
    assert network.free_datum is not None
    anchored = Network(
        np.append(network.start[rows], np.full(len(anchor), DATUM)),
        np.append(network.end[rows], anchor),
        np.zeros(len(rows) + len(anchor)),
        np.append(sd[rows], np.full(len(anchor), poor)),
        network.fixed,
        np.where(island < 0, network.free_datum, np.nan),
        correlation,
    )
    return anchored, adjust_network(
        anchored, np.append(~prospect.is_rejected[rows], np.ones(len(anchor), bool))
    )


def _shared_errors(
    prospect: Prospect, network: Network, solution: NetworkSolution, parameters: PlanParameters
) -> tuple[Floats, Floats]:
    """As in ``SharedErrors``. The error of normal gravity is taken to stay as it is."""
    today, model = prospect.today, prospect.today.reduced.uplift
    in_heights = {name: prospect.of_today(errors, 0.0) for name, errors in today.common_errors.items()}
    in_levelling = dict(in_heights)
    if model and in_heights["uplift"].size and today.reduced.epoch and parameters.year:
        per_mm = (_GPU_PER_M if today.reduced.unit == "gpu" else 1) / MM_PER_M
        years = today.reduced.epoch - (
            np.floor(parameters.year) if parameters.whole_years else parameters.year
        )
        in_levelling["uplift"] = prospect.of_today(model.errors, 0.0) * per_mm * years
    if (held := prospect.held_errors) and (parameters.between or not is_relative(today)):
        variances, patterns = np.linalg.eigh(held.of_differences if parameters.between else held.of_heights)
        follows = influence(network, solution, held.points)
        in_heights["held"] = follows @ (patterns * np.sqrt(np.maximum(variances, 0)))
        in_levelling["held"] = np.zeros_like(in_heights["held"])
    return np.hstack([*in_heights.values()]), np.hstack([*in_levelling.values()])


def _checks(prospect: Prospect, points: Integers, lines: Lines) -> MoreChecks:
    today, network, survey = prospect.today, prospect.network, prospect.survey
    datum, is_held = network.points, ~np.isnan(network.fixed)
    counts, is_doubtful = np.isin(np.arange(datum), points), np.zeros(datum, dtype=bool)
    if today.held and today.holding:
        # Another held mark can check a lone one, but not one that was published as unchecked.
        lone = today.holding.errors.points[today.holding.tests.verdict == "unchecked"]
        is_doubtful = np.isin(prospect.old_point, lone)
        hopeless = rests_on(today.holding, today.held.rows["is_checked"].isin([False]).to_numpy())
        counts &= ~prospect.of_today(hopeless, False)
    rooted = np.flatnonzero(is_held | prospect.of_today(checked_points(today), False))
    discrepancy_m, _, is_over = run_discrepancies_m(survey, today.kind.parameters)
    is_sure = network.start == DATUM
    is_sure[: len(is_over)] = ~np.isnan(discrepancy_m) & ~is_over
    used = ~prospect.is_rejected & (prospect.section < 0)
    start = np.append(
        np.where(network.start == DATUM, datum, network.start)[used], np.full(len(rooted), datum)
    )
    end = np.append(network.end[used], rooted)
    return MoreChecks(start, end, np.append(is_sure[used], ~is_doubtful[rooted]), counts, lines)
