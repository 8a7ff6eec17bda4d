"""The published heights that a job may build on, pinned so that the run can be computed again."""

from collections.abc import Sequence

import pandas as pd

from registry.running.job import Context

SAME_VALUE = 0.00051
"""Metres or g.p.u. A value within this of a published one is a copy of it, perhaps rounded to the millimetre."""

_STANDING = """
SELECT release_id FROM core.release JOIN core.height_system USING (height_system_id)
WHERE height_system = %s AND release_id NOT IN (SELECT release_id FROM core.withdrawal) ORDER BY 1
"""
_LAST_CHANGE_OF_MARKS = "SELECT coalesce(max(shown_from), 0) FROM core.published_mark"
_HEIGHTS = """
SELECT height.*, core.is_levelled(method, source_method) AS is_levelled,
       coalesce(named.benchmark, height.copied_name) AS benchmark,
       CASE WHEN known.row_id IS NULL THEN copied_latitude ELSE known.latitude END AS latitude,
       CASE WHEN known.row_id IS NULL THEN copied_longitude ELSE known.longitude END AS longitude,
       CASE WHEN known.row_id IS NULL THEN copied_accuracy_m ELSE known.position_accuracy_m END AS position_accuracy_m
FROM (
    SELECT DISTINCT ON (benchmark_id) benchmark_id, height_system_id, {columns},
           (SELECT run_id FROM core.release WHERE release_id = own.release_id) AS held_run_id,
           coalesce(copied_from, benchmark_id) AS origin_id,
           benchmark AS copied_name, latitude AS copied_latitude, longitude AS copied_longitude,
           position_accuracy_m AS copied_accuracy_m
    FROM core.published_height AS own
    WHERE release_id = ANY (%(releases)s::integer[]) AND coalesce(copied_event, 0) <= %(event)s
      AND (%(ids)s::integer[] IS NULL OR benchmark_id = ANY (%(ids)s::integer[]))
      AND NOT EXISTS (
          SELECT FROM core.published_mark AS mark
          WHERE mark.benchmark_id = own.benchmark_id AND ended <> '{{}}' AND release_id = ANY (ended)
            AND shown_from <= %(event)s AND coalesce(shown_to > %(event)s, true)
      )
    ORDER BY benchmark_id, release_id DESC
) AS height
LEFT JOIN core.benchmark_at(%(revision)s) AS named ON named.benchmark_id = height.benchmark_id AND %(event)s > 0
LEFT JOIN core.benchmark_version AS known ON known.benchmark_id = height.benchmark_id AND %(event)s > 0
    AND core.held_at(known.created_revision, closed_revision, %(revision)s)
ORDER BY height.benchmark_id
"""
HEIGHT_COLUMNS = """
method, height_m, height_sd_m, quality_class,
geopotential_mean_gpu, geopotential_zero_gpu, geopotential_free_gpu, geopotential_sd_gpu,
normal_height_mean_m, normal_height_zero_m, normal_height_free_m, source_method, source_date, source_year, source,
is_checked, velocity_mm_per_year, velocity_sd_mm_per_year, velocity_correlation
"""
_ENDED_IN_RUN = """
SELECT benchmark_id FROM core.ended_heights_of_run(%(run)s, %(revision)s)
UNION
SELECT benchmark_id FROM core.height_withdrawal JOIN core.height_system USING (height_system_id)
JOIN core.run USING (height_type) JOIN core.run_height USING (run_id, benchmark_id)
WHERE run_id = %(run)s AND started_at < withdrawn_at
ORDER BY 1
"""
# The heights of a duplicate count as those of the mark that it was merged into.
_ENDED = """
SELECT benchmark_id AS origin_id, ended,
       CASE WHEN is_retired THEN core.survivor(benchmark_id) ELSE benchmark_id END AS benchmark_id
FROM core.published_mark WHERE shown_to IS NULL AND ended <> '{}'
"""
_COPIES = f"""
WITH given AS (
    SELECT * FROM unnest(%(ids)s::integer[], %(metres)s::float8[], %(gpu)s::float8[]) AS given (benchmark_id, m, gpu)
), equal AS NOT MATERIALIZED (
    SELECT given.benchmark_id, height.benchmark_id AS origin_id, release_id, published_height_id
    FROM given, core.published_height AS height
    WHERE %(same)s > least(
        abs(m - height_m), abs(m - normal_height_mean_m), abs(m - normal_height_zero_m), abs(m - normal_height_free_m),
        abs(gpu - geopotential_mean_gpu), abs(gpu - geopotential_zero_gpu), abs(gpu - geopotential_free_gpu)
    )
)
SELECT mark.benchmark_id, max(revision), bool_or(pulled.event IS NOT NULL)
FROM ({_ENDED}) AS mark JOIN equal USING (benchmark_id, origin_id)
JOIN core.release USING (release_id) JOIN core.run USING (run_id)
LEFT JOIN core.height_withdrawal AS pulled ON (pulled.benchmark_id, pulled.release_id) = (origin_id, equal.release_id)
WHERE equal.release_id = ANY (ended) AND mark.benchmark_id NOT IN (
    SELECT benchmark_id FROM equal JOIN core.current_height USING (benchmark_id, published_height_id)
    WHERE equal.origin_id = benchmark_id
)
GROUP BY 1 ORDER BY 1
"""


def standing_releases(context: Context, system: str) -> list[int]:
    """The releases of a system that were not withdrawn when the run was made, the oldest first."""
    context.depends_on(f"system:{system}")
    releases: list[int] = context.pin(
        f"releases:{system}",
        lambda: [number for (number,) in context.connection.execute(_STANDING, [system])],
    )
    return releases


def current_heights(context: Context, system: str, ids: Sequence[int] | None = None) -> pd.DataFrame:
    """Those that were in service when the run was made, of all marks or of these, with names and positions.

    A run of release 0001 pinned no event, and took the marks as each release had them.
    """
    releases = standing_releases(context, system)
    [event] = context.pin_if_any(
        "marks", lambda: [number for (number,) in context.connection.execute(_LAST_CHANGE_OF_MARKS)]
    ) or [0]
    return context.read(_HEIGHTS.format(columns=HEIGHT_COLUMNS), releases=releases, event=event, ids=ids)


def ended_in_run(context: Context, run_id: int) -> list[int]:
    """The marks whose height from an earlier run is out of service."""
    return context.pin_if_any(
        f"ended:{run_id}", lambda: context.read(_ENDED_IN_RUN, run=run_id)["benchmark_id"].tolist()
    )


def ended_copies(context: Context, values: pd.DataFrame) -> pd.DataFrame:
    """Which values are copies of published heights that are out of service.

    ``values`` has ``benchmark_id``, and ``height_m`` or ``geopotential_gpu``. The rows that come back are indexed by
    the first, and have the ``revision`` that gave the height and whether it ``is_withdrawn`` by itself.
    """

    def find() -> list[list[int]]:
        ended = context.read(f"SELECT benchmark_id FROM ({_ENDED}) AS mark")
        given = values[values["benchmark_id"].isin(ended["benchmark_id"])]
        ids, metres, gpu = (
            given.reindex(columns=[name])[name].tolist()
            for name in ("benchmark_id", "height_m", "geopotential_gpu")
        )
        keys = {"ids": list(map(int, ids)), "metres": metres, "gpu": gpu, "same": SAME_VALUE}
        return [list(row) for row in context.connection.execute(_COPIES, keys)]

    rows = context.pin_if_any("ended copies", find) if len(values) else []
    table = pd.DataFrame(rows, columns=["benchmark_id", "revision", "is_withdrawn"])
    return table.astype({"benchmark_id": int, "revision": float, "is_withdrawn": bool}).set_index(
        "benchmark_id"
    )
