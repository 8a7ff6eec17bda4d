"""From a run, or a pair of runs, to its report on disk."""

import datetime
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.errors import RegistryError
from registry.formats.files import replacing
from registry.reports.html import render
from registry.reports.kinds import (
    adjust,
    certificate,
    changes,
    difference,
    generic,
    gnss,
    kinematic,
    loops,
    movement,
    plan,
    sea_level,
    study,
    surface,
)
from registry.reports.page import Finding, Page
from registry.reports.provenance import certificate_facts, flattened, input_revisions, run_facts
from registry.reports.results import Results
from registry.reports.wording import as_text
from registry.running.diff import Difference
from registry.running.stored import succeeded_run

_KINDS: dict[str, Callable[[Results], Page]] = {
    "adjust": adjust.page,
    "adjust-gnss": gnss.page,
    "adjust-kinematic": kinematic.page,
    "difference": difference.page,
    "fit-surface": surface.page,
    "loops": loops.page,
    "movement": movement.page,
    "plan": plan.page,
    "sea-level": sea_level.page,
    "study": study.page,
}
_CERTIFIED_MARKS = 500


def run_page(connection: Connection, run_id: int) -> Page:
    run = succeeded_run(connection, run_id)
    results = Results(connection, run)
    is_weekly = (
        run.job == "adjust" and "held" in run.summary and run.summary["benchmarks"] <= _CERTIFIED_MARKS
    )
    page = (certificate.page if is_weekly else _KINDS.get(run.job, generic.page))(results)
    revisions, changed_since = input_revisions(connection, run)
    page.subtitle = " · ".join(filter(None, [f"Run {run_id}", page.subtitle]))
    said = dict.fromkeys([*run.warnings, *(fault.sentence for fault in results.verdict.faults)])
    page.findings += [*map(Finding, said), *changed_since]
    if page.is_certificate:
        page.provenance = certificate_facts(connection, run)
        return page
    page.tables += [*results.other_tables(), revisions]
    page.provenance = {
        f"Run {run_id}": run_facts(connection, run),
        "Parameters": dict(sorted(flattened(run.parameters).items())),
    }
    return page


def write_run_report(connection: Connection, run_id: int, path: Path) -> Page:
    _check_name(path)
    return _write(connection, run_page(connection, run_id), path)


def write_diff_report(connection: Connection, found: Difference, path: Path) -> Page:
    _check_name(path)
    return _write(connection, changes.page(connection, found), path)


def _check_name(path: Path) -> None:
    """This also keeps a slip from writing over a file of observations."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise RegistryError(f"A report is an HTML file, so end the name {path} with .html.")


def _write(connection: Connection, page: Page, path: Path) -> Page:
    system = registry_crs(connection)
    footer = (
        f"Written on {as_text(datetime.datetime.now(datetime.UTC))} by height-registry "
        f"{version('height-registry')} from the database “{connection.info.dbname}”. "
        f"Positions are in {system.name} (EPSG:{system.epsg})."
    )
    with replacing(path) as draft:
        draft.write_text(render(page, footer), encoding="utf-8", newline="\n")
    return page
