"""The surfaces whose levelled heights have changed since they were fitted."""

from registry.db.connection import Connection
from registry.wording import listing

_SURFACES = """
SELECT name || '@' || version,
       ARRAY(SELECT benchmark FROM core.changed_under_surface WHERE run_id = grid.run_id ORDER BY 1)
FROM core.grid
WHERE run_id = coalesce(%(run)s, (SELECT min(run_id) FROM api.surface WHERE run_id = grid.run_id AND is_current))
ORDER BY grid_id
"""


def surfaces_in_doubt(connection: Connection, fit_run: int | None = None) -> list[str]:
    """A warning for the surface of one run, or for each that readers get."""
    return [
        f"The surface {label} was fitted to heights that have since changed or been withdrawn, at {listing(marks)}. "
        "Fit it again."
        for label, marks in connection.execute(_SURFACES, {"run": fit_run})
        if marks
    ]
