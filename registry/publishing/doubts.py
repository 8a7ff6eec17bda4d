"""What a person who publishes heights should know, though the database allows it."""

from collections.abc import Iterator

from registry.db.connection import Connection
from registry.running.stored import StoredRun
from registry.running.verdict import verdict_of
from registry.wording import listing

_LATER_REVISIONS = "SELECT revision FROM core.revision_after_run WHERE run_id = %s ORDER BY 1"
_MOVED = """
SELECT benchmark FROM core.benchmark_version AS now
JOIN core.current_height USING (benchmark_id)
JOIN core.release USING (release_id, height_system_id)
JOIN core.run USING (run_id)
WHERE now.moved_in IS NOT NULL AND now.closed_revision IS NULL
  AND height_system_id = (SELECT height_system_id FROM core.release WHERE release_id = %s)
  AND EXISTS (
      SELECT FROM core.benchmark_version AS then_known
      WHERE then_known.benchmark_id = now.benchmark_id AND then_known.moved_in IS DISTINCT FROM now.moved_in
        AND core.held_at(then_known.created_revision, then_known.closed_revision, run.revision)
  )
ORDER BY 1
"""
_RELEASES_OF_GNSS = """
SELECT release_id FROM core.release JOIN core.run USING (run_id)
WHERE job <> 'adjust' AND release_id < %(release)s
  AND height_system_id = (SELECT height_system_id FROM core.release WHERE release_id = %(release)s)
"""
_RESTORED = """
SELECT benchmark FROM (
    SELECT DISTINCT benchmark_id, benchmark, height_system_id FROM core.published_height
    WHERE release_id = ANY (%(of_gnss)s) AND method = 'gnss'
) AS gnss, LATERAL (
    SELECT array_agg(method ORDER BY release_id DESC), max(release_id) FROM core.published_height AS height
    WHERE height.benchmark_id = gnss.benchmark_id AND height.height_system_id = gnss.height_system_id
      AND release_id <= %(release)s AND release_id NOT IN (SELECT release_id FROM core.withdrawal)
) AS standing (methods, latest)
WHERE latest = %(release)s AND methods[1:2] = '{levelling,gnss}' AND 'levelling' = ANY (methods[3:])
ORDER BY 1
"""


def doubts_of_run(connection: Connection, run: StoredRun) -> Iterator[str]:
    yield from (f"Run {run.run_id}: {fault.sentence}" for fault in verdict_of(connection, run).faults)
    if later := [revision for (revision,) in connection.execute(_LATER_REVISIONS, [run.run_id])]:
        yield f"Run {run.run_id} may be out of date: what it read was changed later, in revision {listing(later)}."


def doubts_of_moved_marks(connection: Connection, release_id: int) -> Iterator[str]:
    if moved := [name for (name,) in connection.execute(_MOVED, [release_id])]:
        yield (
            f"These marks are known to have moved, but their current heights come from runs that did not know it: "
            f"{listing(moved)}. They stay current until a release gives new ones, or theirs is withdrawn."
        )


def restored_levelling(connection: Connection, release_id: int) -> list[str]:
    """The benchmarks at which this release undoes a person's choice of GNSS over levelling."""
    of_gnss = [number for (number,) in connection.execute(_RELEASES_OF_GNSS, {"release": release_id})]
    if not of_gnss:
        return []
    return [name for (name,) in connection.execute(_RESTORED, {"release": release_id, "of_gnss": of_gnss})]
