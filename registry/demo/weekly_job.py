"""A crew's job on the demo's published heights. Its marks and observations are made up."""

from collections.abc import Callable
from pathlib import Path

from registry.db.connection import Connection
from registry.demo.norway import SYSTEM
from registry.imports.benchmarks import import_benchmarks
from registry.imports.importing import ImportRequest
from registry.imports.observations import import_observations
from registry.running.runner import run_job
from registry.running.stored import StoredRun, succeeded_run

NETWORK = "made-up-job"
_DATA = Path(__file__).parent / "data" / "weekly-job"
_RUN = "SELECT run_id FROM analysis.run WHERE network = %s AND job = 'adjust' AND status = 'succeeded' ORDER BY 1"


def adjust_job(connection: Connection, progress: Callable[[str], None]) -> StoredRun:
    """Import and adjust, unless that has been done. It is left for the user to publish."""
    for (run_id,) in connection.execute(_RUN, [NETWORK]):
        return succeeded_run(connection, run_id)
    progress("Adjusting a made-up job")
    reason = "Made-up data for the demo"
    import_benchmarks(connection, ImportRequest(_DATA / "benchmarks.csv", reason=reason))
    import_observations(connection, ImportRequest(_DATA / "observations.csv", reason=reason), NETWORK)
    return succeeded_run(
        connection, run_job(connection, "adjust", {"network": NETWORK, "system": SYSTEM}).run_id
    )


def describe(run: StoredRun) -> str:
    summary = run.summary
    return (
        f"Run {run.run_id} is a weekly job, on made-up observations: {summary['benchmarks'] - summary['held']} new "
        f"marks between {summary['held']} published ones, of which {len(summary['unstable']) or 'none'} failed the "
        f"test for movement. The new heights have standard errors of up to {summary['max_local_sd_m'] * 1000:.1f} mm "
        f"locally, and {summary['max_height_sd_m'] * 1000:.1f} mm from the datum. It is not published."
    )
