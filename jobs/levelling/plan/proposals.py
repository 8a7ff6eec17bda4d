"""The candidates that a network suggests by itself: its own lines again, and short cuts between them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from registry.adjustment.network import Network, adjust_network
from registry.adjustment.nodal_lines import NodalLines, find_nodal_lines
from registry.adjustment.weights import grouped
from registry.arrays import Booleans, Floats, Integers
from registry.geodesy.geocentric import to_geocentric
from registry.geodesy.sections import M_PER_KM, by_period, per_root_km_m
from registry.wording import counted

from ..adjust.solving import Solved
from ..network.survey import Survey
from .candidates import Candidates, unusable_marks
from .parameters import PlanParameters
from .prospect import lower_order_scale

_SHORTEST_M = 50.0
_MOST_SECTIONS = 200
_FEWEST_TO_TRIANGULATE = 5
# A published standard error is rounded, so a small excess over the weights means nothing.
_CLEAR_EXCESS = 1.05
_REMARKS = (None, "has a flagged observation", "has a rejected observation")


def proposed_candidates(solved: Solved, parameters: PlanParameters) -> Candidates:
    survey = solved.survey
    survey.context.progress("Proposing lines")
    is_usable = ~survey.points["is_earlier_mark"].to_numpy(bool)
    is_usable &= ~np.isin(survey.benchmark_id, unusable_marks(survey.context).index)
    links = _links(solved, parameters)
    is_control = np.isin(np.arange(len(is_usable)), survey.control["point"])
    start, end = links["start"].to_numpy(), links["end"].to_numpy()
    lines = find_nodal_lines(start, end, np.zeros(len(links), dtype=np.int64), is_control)
    # A junction is a group by itself, and the marks along a line are one.
    group = np.zeros(len(is_usable), dtype=np.int64)
    group[start] = group[end] = lines.line
    group[lines.is_node] = len(links) + np.arange(lines.is_node.sum())
    return Candidates.joined(
        [
            _relevellings(survey, links, lines, is_usable, parameters.budget_km * M_PER_KM),
            _ties(solved, links, group, is_usable, parameters),
        ]
    )


def _guessed_m(survey: Survey, start: Integers, end: Integers, detour: float) -> Floats:
    """The way between marks, from the longest straight line that the accuracy of their positions allows."""
    xyz_m = to_geocentric(survey.latitude, survey.longitude, np.zeros(len(survey.points)))
    accuracy_m = survey.points["position_accuracy_m"].fillna(0).to_numpy(float)
    straight_m = np.linalg.norm(xyz_m[end] - xyz_m[start], axis=1) + accuracy_m[start] + accuracy_m[end]
    return np.asarray(np.maximum(detour * straight_m, _SHORTEST_M))


def _links(solved: Solved, parameters: PlanParameters) -> pd.DataFrame:
    """A row for each pair of points that has been levelled, with the way that was taken last."""
    survey, count = solved.survey, len(solved.survey.start)
    year, distance_m = survey.column("year"), survey.column("distance_m")
    is_out = solved.adjustment.stretch_numbers("rejected")[:count] > 0
    # A summed line does not list its fjord crossings. They show in its standard error, and must be crossed again.
    s0_mm = by_period(year, parameters.s0_before_mm, parameters.s0_mm, parameters.change_year)
    own, usual = survey.column("sd_gpu"), per_root_km_m(s0_mm, distance_m)
    hides = (
        np.isnan(survey.column("crossing_m"))
        & ~np.isnan(survey.column("dc_gpu"))
        & (own > _CLEAR_EXCESS * usual)
    )
    rows = pd.DataFrame(
        {
            "start": np.minimum(survey.start, survey.end),
            "end": np.maximum(survey.start, survey.end),
            "year": year,
            "distance_m": distance_m,
            "crossing_m": survey.column("crossing_m"),
            "excess_variance": np.where(hides, own**2 - usual**2, 0.0),
            "weight": ~is_out / (solved.network.sd * lower_order_scale(solved))[:count] ** 2,
            "status": (solved.adjustment.stretch_numbers()[:count] > 0).astype(int) + is_out,
        }
    )
    rows = rows[rows["start"] != rows["end"]]
    pairs = rows.groupby(["start", "end"])
    rows = rows.assign(
        weight=pairs["weight"].transform("sum"),
        status=pairs["status"].transform("max"),
        distance_m=rows["distance_m"].fillna(pairs["distance_m"].transform("max")),
    )
    links = rows.sort_values("year", kind="stable", na_position="first").drop_duplicates(
        ["start", "end"], keep="last"
    )
    links = links.sort_index().reset_index(drop=True)
    guessed_m = _guessed_m(survey, links["start"].to_numpy(), links["end"].to_numpy(), parameters.detour)
    links["is_guessed"] = links["distance_m"].isna()
    links["distance_m"] = links["distance_m"].fillna(pd.Series(guessed_m))
    if lacking := int(links["distance_m"].isna().sum()):
        survey.context.warn(
            f"{counted(lacking, 'section has', 'sections have')} no distance and no positions, so no relevelling is "
            "proposed there."
        )
    return links


def _walks(links: pd.DataFrame, lines: NodalLines) -> tuple[Integers, Integers, Integers]:
    """The links in their order along each line, and the points at which each is entered and left."""
    enters, leaves = np.where(lines.sign > 0, [links["start"], links["end"]], [links["end"], links["start"]])
    order = []
    for rows, at in zip(grouped(lines.line), lines.start.tolist(), strict=True):
        onward = dict(zip(enters[rows].tolist(), rows.tolist(), strict=True))
        for _ in rows:
            order.append(onward[at])
            at = int(leaves[order[-1]])
    return np.array(order), enters[order], leaves[order]


def _relevellings(
    survey: Survey, links: pd.DataFrame, lines: NodalLines, is_usable: Booleans, budget_m: float
) -> Candidates:
    """Whole lines between junctions. They go past a mark that is gone, and are cut to fit the budget."""
    order, enters, leaves = _walks(links, lines)
    walked = links.iloc[order].assign(enters=enters, leaves=leaves, line=lines.line[order])
    walked = walked.assign(
        old_variance=1 / walked["weight"],
        is_lacking=walked["distance_m"].isna(),
        section=np.cumsum(is_usable[enters] | (np.diff(walked["line"], prepend=-1) != 0)),
    )
    of_section = walked.groupby("section")
    sections = (
        of_section[["distance_m", "crossing_m", "excess_variance"]]
        .sum()
        .join(
            of_section.agg(
                {"enters": "first", "leaves": "last", "line": "first", "year": "min"}
                | dict.fromkeys(("status", "is_guessed", "is_lacking", "old_variance"), "max")
            )
        )
    )
    is_finite = np.isfinite(walked["old_variance"])
    summed = walked["old_variance"].where(is_finite, 0.0).groupby(walked["section"]).sum()
    sections["old_variance"] = summed.where(np.isfinite(sections["old_variance"]), np.inf)
    sections = sections[
        is_usable[sections["enters"]]
        & is_usable[sections["leaves"]]
        & (sections["enters"] != sections["leaves"])
        & ~sections["is_lacking"]
    ]
    goes_on = (sections["line"] == sections["line"].shift()) & (
        sections["enters"] == sections["leaves"].shift()
    )
    sections = sections.assign(
        line=_cut(goes_on.tolist(), sections["distance_m"].tolist(), budget_m),
        from_id=survey.benchmark_id[sections["enters"]],
        to_id=survey.benchmark_id[sections["leaves"]],
        crossing_m=sections["crossing_m"].replace(0, np.nan),
    )
    of_line = sections.groupby("line")
    said = zip(
        (_REMARKS[status] for status in of_line["status"].max()),
        np.where(of_line["is_guessed"].any(), "has a guessed distance", ""),
        np.where(of_line["crossing_m"].count() > 0, "has a crossing", ""),
        np.where(of_line["excess_variance"].sum() > 0, "has a standard error that suggests a crossing", ""),
        strict=True,
    )
    remark = pd.Series(["; ".join(filter(None, own)) or None for own in said], dtype=object)
    return Candidates.of("relevelling", sections, last_year=np.floor(of_line["year"].min()), remark=remark)


def _cut(goes_on: list[bool], distance_m: list[float], most_m: float) -> Integers:
    """A number from 0 for each section's line."""
    number, line, so_far_m, count = [], -1, 0.0, 0
    for is_joined, own_m in zip(goes_on, distance_m, strict=True):
        so_far_m, count = so_far_m + own_m, count + 1
        if not is_joined or round(so_far_m - most_m, 6) > 0 or count > _MOST_SECTIONS:
            line, so_far_m, count = line + 1, own_m, 1
        number.append(line)
    return np.array(number, dtype=np.int64)


def _neighbours(survey: Survey, points: Integers) -> Integers:
    """Two rows of points that face each other: the edges of Delaunay's triangles."""
    if len(points) < _FEWEST_TO_TRIANGULATE:
        return np.asarray(points[np.array(np.triu_indices(len(points), 1))])
    from scipy.spatial import Delaunay

    xyz_m = to_geocentric(survey.latitude[points], survey.longitude[points], np.zeros(len(points)))
    xyz_m -= xyz_m.mean(axis=0)
    plane = np.linalg.eigh(xyz_m.T @ xyz_m)[1][:, 1:]
    # Marks in a row, on a circle or in one place have no single triangulation until they are moved a little.
    shaken_m = (xyz_m + np.random.default_rng(0).normal(0, 0.01, xyz_m.shape)) @ plane
    bounds, other = Delaunay(shaken_m).vertex_neighbor_vertices
    own = np.repeat(np.arange(len(points)), np.diff(bounds))
    return np.asarray(points[np.array([own, other])[:, own < other]])


def _way_round_m(solved: Solved, links: pd.DataFrame, start: Integers, end: Integers) -> Floats:
    """The length of one line that would give each difference as well as the network's distances do.

    Crossings count for nothing. Or the best ties would be those that pretend to level over a known fjord.
    """
    network, count = solved.network, len(solved.survey.start)
    fixed = network.fixed * 0
    fixed[network.end[count:]] = 0
    as_good_m = M_PER_KM / links["weight"] / per_root_km_m(solved.kind.parameters.s0_mm, M_PER_KM) ** 2
    distance_m = (
        links["distance_m"].mask(links["is_guessed"] & (links["weight"] > 0), as_good_m).fillna(M_PER_KM)
    )
    ends, sd = links[["start", "end"]].to_numpy().T, np.sqrt(distance_m.clip(lower=1).to_numpy())
    ways = Network(ends[0], ends[1], np.zeros(len(links)), sd, fixed, np.zeros(network.points))
    cofactors = adjust_network(ways).covariance
    return np.asarray(cofactors.diagonal()[[start, end]].sum(axis=0) - 2 * cofactors(start, end))


def _ties(
    solved: Solved, links: pd.DataFrame, group: Integers, is_usable: Booleans, parameters: PlanParameters
) -> Candidates:
    """For each two groups of marks, the tie that is the best short cut."""
    survey, longest_m = solved.survey, parameters.tie_km * M_PER_KM
    is_sound = is_usable & ~solved.adjustment.suspect & (longest_m > 0)
    is_rough = parameters.detour * survey.points["position_accuracy_m"].to_numpy(float) >= longest_m
    is_placed = is_sound & ~np.isnan(survey.latitude) & ~is_rough
    start, end = _neighbours(survey, np.flatnonzero(is_placed))
    part, count = solved.network.loose_parts(), len(group)
    is_new = ~np.isin(start * count + end, links["start"].to_numpy(np.int64) * count + links["end"])
    distance_m = _guessed_m(survey, start, end, parameters.detour)
    near = is_new & (distance_m <= longest_m) & (part[start] == part[end])
    start, end, distance_m = start[near], end[near], distance_m[near]
    ties = pd.DataFrame(
        {
            "from_id": survey.benchmark_id[start],
            "to_id": survey.benchmark_id[end],
            "distance_m": distance_m.round(),
            "low": np.minimum(group[start], group[end]),
            "high": np.maximum(group[start], group[end]),
            "worth": (_way_round_m(solved, links, start, end) / distance_m).round(5),
        }
    )
    ties = ties[ties["worth"] > 1].sort_values(["worth", "from_id", "to_id"], ascending=[False, True, True])
    ties = ties.drop_duplicates(["low", "high"]).sort_values(["from_id", "to_id"])
    remark = "assumes a road, and no water"
    return replace(Candidates.of("tie", ties, remark=remark), unplaced=int((is_sound & ~is_placed).sum()))
