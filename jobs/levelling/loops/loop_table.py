"""A network's loops, with their misclosures, limits, routes and areas."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from registry.adjustment.loops import Loops, find_loops
from registry.arrays import Booleans, Floats, Integers
from registry.geodesy.longitudes import unwrapped
from registry.geodesy.sections import M_PER_KM, per_root_km_m
from registry.wording import counted

from ..network.reduction import Reduced
from ..network.survey import Survey


def loop_table(
    survey: Survey, reduced: Reduced, limit_mm: float, s0_mm: float, through: int | None = None, srid: int = 0
) -> tuple[pd.DataFrame, Booleans]:
    """The rows of ``run_loop``, and which observations are in no loop.

    With ``through``, only the loops through that point are given, opened there.
    Their ends are ``first_point`` and ``last_point``.
    """
    loops = find_loops(survey.start, survey.end, reduced.difference, _lengths_m(survey, reduced, s0_mm))
    link = loops.link_of_observation
    levellings = np.bincount(link)
    unchecked = (np.bincount(loops.link, minlength=len(levellings)) == 0)[link]
    if not len(loops.length_m):
        return pd.DataFrame(), unchecked
    loops = loops.clockwise(unwrapped(survey.longitude), survey.latitude)

    def round_each_loop(combine: np.ufunc, of_links: Floats) -> Floats:
        return np.asarray(combine.reduceat(of_links[loops.link], loops.bounds[:-1]))

    def year(pick: np.ufunc) -> Floats:
        of_links = np.full(len(levellings), np.nan)
        pick.at(of_links, link, survey.column("year"))
        return np.floor(round_each_loop(pick, of_links))

    limit = per_root_km_m(limit_mm, loops.length_m)
    crosses = np.bincount(link, ~np.isnan(survey.column("crossing_m"))) > 0
    table = pd.DataFrame(
        {
            "length_km": loops.length_m / M_PER_KM,
            "misclosure": loops.misclosure,
            "misclosure_limit": limit,
            "misclosure_sd": np.sqrt(
                round_each_loop(np.add, np.bincount(link, reduced.sd**2) / levellings**2)
            ),
            "unit": reduced.unit,
            # Rounded, so that a loop exactly at its limit passes, and noise does not order equal loops.
            "limit_fraction": (np.abs(loops.misclosure) / limit).round(7),
            "benchmarks": _split(_names(survey)[loops.point], loops.bounds),
            "lines": _lines(survey, loops),
            "first_year": year(np.fmin),
            "last_year": year(np.fmax),
            "crossings": round_each_loop(np.add, crosses.astype(float)).astype(int),
            "geom": _areas(survey, loops, srid),
        }
    )
    if through is not None:
        names, rings = _names(survey), _split(loops.point, loops.bounds)
        opened = [
            ring[ring.index(through) + 1 :] + ring[: ring.index(through)] for ring in rings if through in ring
        ]
        table = table[[through in ring for ring in rings]].assign(
            benchmarks=[names[line].tolist() for line in opened],
            first_point=[line[0] for line in opened],
            last_point=[line[-1] for line in opened],
        )
    return numbered(table), unchecked


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    table = table.sort_values("limit_fraction", ascending=False, kind="stable", ignore_index=True)
    return table.assign(loop=table.index + 1)


def _lengths_m(survey: Survey, reduced: Reduced, s0_mm: float) -> Floats:
    length_m = np.nansum([survey.column("distance_m"), survey.column("crossing_m")], axis=0)
    if (unknown := length_m == 0).any():
        survey.context.warn(
            f"{counted(unknown.sum(), 'observation has', 'observations have')} no distance. Each counts as long as a "
            f"levelling with its standard error, at {s0_mm:g} mm for 1 km (--s0-mm). The lengths and limits of "
            "the loops rest on that."
        )
        length_m[unknown] = M_PER_KM * (reduced.sd[unknown] / per_root_km_m(s0_mm, M_PER_KM)) ** 2
    return np.asarray(length_m)


def _names(survey: Survey) -> NDArray[Any]:
    """Every point's identifier. ``Survey.names`` is for the few of a message."""
    ids = survey.benchmark_id
    query = "SELECT * FROM core.benchmark_at(%(revision)s) WHERE benchmark_id BETWEEN %(low)s AND %(high)s"
    known = survey.context.read(query, low=int(ids.min()), high=int(ids.max()))
    return np.asarray(known["benchmark"].to_numpy(object)[pd.Index(known["benchmark_id"]).get_indexer(ids)])


def _split(texts: NDArray[Any], bounds: Integers) -> list[list[Any]]:
    flat = texts.tolist()
    return [flat[low:high] for low, high in pairwise(bounds.tolist())]


def _lines(survey: Survey, loops: Loops) -> list[list[str]]:
    """Each loop's lines, in the order in which it meets them."""
    line, names = pd.factorize(survey.observations["line"])
    of_links = pd.DataFrame({"link": loops.link_of_observation, "line": line})[line >= 0]
    steps = pd.DataFrame({"loop": loops.loop_of_step, "link": loops.link})
    met = steps.merge(of_links, on="link")[["loop", "line"]].drop_duplicates()
    bounds = np.searchsorted(met["loop"], np.arange(len(loops.bounds)))
    return _split(np.asarray(names, dtype=object)[met["line"]], bounds)


def _areas(survey: Survey, loops: Loops, srid: int) -> NDArray[Any]:
    loop, count = loops.loop_of_step, len(loops.length_m)
    placed = ~np.isnan(survey.latitude[loops.point])
    drawn = placed & (np.bincount(loop[placed], minlength=count) >= 3)[loop]
    rings = np.full(count, None)
    if drawn.any():
        corners = np.column_stack([unwrapped(survey.longitude), survey.latitude])[loops.point[drawn]]
        shapely.linearrings(corners, indices=loop[drawn], out=rings)
    areas = np.where(shapely.is_missing(rings), rings, shapely.polygons(rings))
    return np.asarray(shapely.to_wkb(shapely.set_srid(areas, srid), include_srid=True))
