"""Where a run's results came from, and what has happened to its input since."""

from collections.abc import Mapping
from typing import Any

from psycopg.rows import dict_row

from registry.db import bulk
from registry.db.connection import Connection
from registry.reports.page import Finding, Table
from registry.reports.wording import as_text
from registry.running.job import HeightDefinition
from registry.running.stored import StoredRun
from registry.wording import counted, listing

_RUN = "SELECT recipe, author, started_at, finished_at FROM analysis.run WHERE run_id = %s"
_RELEASES = """
SELECT height_system, release, published_at, withdrawn_at, note FROM api.release WHERE run_id = %(run)s
UNION ALL SELECT height_system, release, published_at, withdrawn_at, note FROM api.surface WHERE run_id = %(run)s
ORDER BY published_at
"""
_REVISIONS = """
SELECT revision, action, reason, author, created_at AS made, source_name AS file, source_sha256 AS checksum
FROM analysis.revision
WHERE subjects && (SELECT subjects FROM analysis.run WHERE run_id = %(run)s)
   OR revision IN (SELECT revision FROM core.revision_after_run WHERE run_id = %(run)s)
ORDER BY revision DESC
"""
_FILES = """
SELECT source_name FROM analysis.revision, unnest(subjects) AS subject
WHERE source_name IS NOT NULL AND revision <= %(revision)s AND starts_with(subject, 'network:')
  AND subject IN (SELECT unnest(subjects) FROM analysis.run WHERE run_id = %(run)s)
ORDER BY revision
"""
_APPROVALS = "SELECT approved_by, approved_at, note FROM analysis.approval WHERE run_id = %(run)s ORDER BY id"
_ACCEPTED = (
    "SELECT accepted_because FROM analysis.release WHERE run_id = %(run)s AND accepted_because IS NOT NULL"
)
_TIDES = {"mean": "mean tide", "zero": "zero tide", "free": "tide free"}


def height_kind(heights: HeightDefinition | None) -> str:
    if heights is None:
        return ""
    parts = [
        f"{heights.height_type.capitalize()} heights",
        _TIDES.get(heights.tide_system or ""),
        None if heights.epoch is None else f"epoch {heights.epoch:g}",
        heights.datum,
    ]
    return ", ".join(filter(None, parts))


def flattened(values: Mapping[str, Any]) -> dict[str, str]:
    """Those that have a value, as text."""
    texts = {
        key: ", ".join(f"{name} {as_text(item)}" for name, item in value.items())
        if isinstance(value, dict)
        else as_text(value)
        for key, value in values.items()
    }
    return {key: text for key, text in texts.items() if text}


def run_facts(connection: Connection, run: StoredRun) -> dict[str, str]:
    [row] = connection.cursor(row_factory=dict_row).execute(_RUN, [run.run_id])
    releases = [
        f"{system}, release {release}, on {published:%Y-%m-%d}"
        + (f" (withdrawn on {withdrawn:%Y-%m-%d})" if withdrawn else "")
        + (f": {note}" if note else "")
        for system, release, published, withdrawn, note in connection.execute(_RELEASES, {"run": run.run_id})
    ]
    facts = {
        "Job": run.job,
        "Network": run.network,
        "Recipe": row["recipe"],
        "Heights": height_kind(run.heights),
        "Input revision": run.revision,
        # The held heights are pinned by internal numbers. analysis.run_held names them.
        **{f"Used {key}": value for key, value in run.inputs.items() if key != "held"},
        "Run by": row["author"],
        "Started": row["started_at"],
        "Took": f"{(row['finished_at'] - row['started_at']).total_seconds():.1f} s",
        "Software": f"height-registry {run.software_version}",
        "Published as": "; ".join(releases) or "not published",
        "To compute it again": f"registry verify {run.run_id}",
    }
    return flattened(facts)


def certificate_facts(connection: Connection, run: StoredRun) -> dict[str, dict[str, str]]:
    facts, keys = run_facts(connection, run), {"run": run.run_id, "revision": run.revision}
    files = listing(dict.fromkeys(name for (name,) in connection.execute(_FILES, keys)), 5)
    approvals = [
        f"{who}, on {when:%Y-%m-%d}" + f": {note}" * bool(note)
        for who, when, note in connection.execute(_APPROVALS, keys)
    ]
    uplift = next((key.removeprefix("grid:") for key in run.inputs if key.startswith("grid:")), None)
    made = {
        "From": files,
        "Uplift model": uplift,
        **{key: facts[key] for key in ("Run by", "Started", "To compute it again")},
    }
    approval = {
        "Approved by": "; ".join(approvals) or f"nobody yet: registry approve {run.run_id}",
        "Published as": facts["Published as"],
        "Accepted because": "; ".join(reason for (reason,) in connection.execute(_ACCEPTED, keys)),
    }
    return {f"Run {run.run_id}": flattened(made), "Approval": flattened(approval)}


def input_revisions(connection: Connection, run: StoredRun) -> tuple[Table, list[Finding]]:
    """The revisions that made the run's input, and a finding if later ones have changed it."""
    rows = bulk.read(connection, _REVISIONS, {"run": run.run_id})
    is_later = rows["revision"] > run.revision
    note = "The imports and corrections behind the run, the latest first. A checksum is the file's SHA-256."
    table = Table("Input", rows[~is_later].reset_index(drop=True), note, "analysis.revision")
    touching = "SELECT DISTINCT revision FROM core.touched_heights(%s::integer)"
    if run.heights:
        is_later &= rows["revision"].isin(
            [number for (number,) in connection.execute(touching, [run.run_id])]
        )
    if not is_later.any():
        return table, []
    last = rows[is_later].iloc[0]
    text = (
        f"The run may be out of date: {counted(is_later.sum(), 'later revision')} touched its input. The latest is "
        f"revision {last['revision']}, {last['action']}: {last['reason']}"
    )
    return table, [Finding(text)]
