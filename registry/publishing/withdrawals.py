"""Withdrawing a release, or one height. The rules are the database's: see ``schema/functions/releases.sql``."""

from dataclasses import dataclass
from typing import Any

from psycopg.rows import dict_row

from registry.db.connection import Connection
from registry.db.names import find_benchmark
from registry.db.surface_doubts import surfaces_in_doubt
from registry.publishing.dependents import doubt_warnings, newly_in_doubt
from registry.publishing.withdrawn_inputs import releases_on_withdrawn_inputs
from registry.wording import listing

_LISTED = 1000
_RETURNED = """
SELECT now.benchmark, release, now.height_m, now.height_m - gone.height_m AS change_m, count(*) OVER () AS total
FROM core.published_height AS gone
JOIN core.current_height AS now USING (benchmark_id, height_system_id)
JOIN core.release ON release.release_id = now.release_id
WHERE gone.release_id = %(release)s AND now.release_id < gone.release_id
  AND NOT EXISTS (
      SELECT FROM core.published_mark AS mark
      WHERE mark.benchmark_id = gone.benchmark_id AND shown_to IS NULL AND gone.release_id = ANY (ended)
  )
ORDER BY abs(now.height_m - gone.height_m) DESC NULLS LAST, now.benchmark LIMIT %(limit)s
"""
_CURRENT = "SELECT coalesce(sum(heights), 0) FROM core.height_count"


@dataclass(frozen=True)
class Withdrawal:
    removed: int
    """How many marks now have no height."""
    returned: int
    """How many older heights apply again."""
    returned_heights: list[dict[str, Any]]
    """Those of them that change most."""
    in_doubt: list[dict[str, Any]]
    """The jobs whose heights it puts in doubt."""
    warnings: list[str]


def withdraw_release(connection: Connection, system: str, release: str, reason: str) -> Withdrawal:
    """Of heights or of a surface."""
    rows: list[dict[str, Any]] = []
    with connection.transaction():
        connection.execute("SELECT core.wait_for_turn_to_publish()")
        [(before,)] = connection.execute(_CURRENT)
        [(was_surface,)] = connection.execute(
            "SELECT core.withdraw_surface(%s, %s, %s)", [system, release, reason]
        )
        if not was_surface:
            [(release_id,)] = connection.execute(
                "SELECT core.withdraw(%s, %s, %s)", [system, release, reason]
            )
            keys = {"release": release_id, "limit": _LISTED}
            rows = connection.cursor(row_factory=dict_row).execute(_RETURNED, keys).fetchall()
        [(after,)] = connection.execute(_CURRENT)
        doubted = newly_in_doubt(connection)
    return Withdrawal(
        before - after,
        max((row.pop("total") for row in rows), default=0),
        rows,
        doubted,
        [*_resting(connection), *doubt_warnings(doubted)],
    )


def withdraw_height(
    connection: Connection, system: str, benchmark: str, reason: str, *, is_public: bool
) -> Withdrawal:
    keys = [system, find_benchmark(connection, benchmark), reason, is_public]
    with connection.transaction():
        connection.execute("SELECT core.withdraw_height(%s, %s::integer, %s, %s)", keys)
        doubted = newly_in_doubt(connection)
    return Withdrawal(1, 0, [], doubted, [*_resting(connection), *doubt_warnings(doubted)])


def _resting(connection: Connection) -> list[str]:
    resting = listing(releases_on_withdrawn_inputs(connection))
    if not resting:
        return surfaces_in_doubt(connection)
    return [f"These releases rest on what is withdrawn, and stay published: {resting}."]
