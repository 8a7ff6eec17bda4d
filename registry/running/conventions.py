"""The conventions of a height system, such as its datum latitude. They are those of its levelling."""

from collections.abc import Sequence
from typing import Any

from registry.db.connection import Connection
from registry.running.stored import succeeded_run

_MODEL_RUN = """
SELECT run_id FROM core.release JOIN core.run USING (run_id) JOIN core.height_system USING (height_system_id)
LEFT JOIN (SELECT release_id, count(*) AS heights FROM core.current_height GROUP BY 1) AS own USING (release_id)
WHERE height_system = %s AND job IN ('adjust', 'adjust-kinematic')
  AND release_id NOT IN (SELECT release_id FROM core.withdrawal)
ORDER BY cardinality(array_positions(%s::integer[], run_id)) DESC, heights DESC NULLS LAST, release_id DESC LIMIT 1
"""


def system_conventions(
    connection: Connection, system: str | None, names: Sequence[str], held_runs: Sequence[int] = ()
) -> dict[str, Any]:
    """These parameters of the system's levelling run. Empty if it has none. A job must pin the answer.

    That run is the one behind most of the heights that the job uses, whose runs are ``held_runs``, or else behind
    most of the system's.
    """
    for (run_id,) in connection.execute(_MODEL_RUN, [system, list(held_runs)]).fetchall():
        run = succeeded_run(connection, run_id)
        # A job on published heights took them from its system.
        found = (
            run.parameters | run.inputs.get("conventions", {}) | (vars(run.heights) if run.heights else {})
        )
        return {name: found[name] for name in names if name in found}
    return {}
