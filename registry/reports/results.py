"""The rows of one run, read from the views of ``analysis`` as a report's tables."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from registry.db import bulk
from registry.db.connection import Connection
from registry.db.grids import StoredGrid, stored_grid
from registry.db.result_views import has_rows, read_view, result_views, with_geometries
from registry.reports.page import Table, Verdict
from registry.reports.wording import sentence
from registry.running.catalogue import load_job
from registry.running.recipes import as_computed
from registry.running.stored import StoredRun
from registry.running.verdict import verdict_of


def largest_first(table: Table, size: pd.Series) -> Table:
    order = np.argsort(-size.abs().fillna(-1).round(9).to_numpy(), kind="stable")
    return replace(table, rows=table.rows.iloc[order].reset_index(drop=True))


class Results:
    def __init__(self, connection: Connection, run: StoredRun) -> None:
        self.run, self._connection = run, connection
        self.verdict = verdict_of(connection, run)
        self._views = result_views(connection)
        self._unread = dict(self._views)
        self.leave_out("run_finding")

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The run's, under the names that they have today."""
        return dict(as_computed(load_job(self.run.job), self.run.parameters).model_dump())

    def judged(self, if_sound: str, text: str = "", lead: str = "") -> Verdict:
        """The run's verdict. The headline is its faults, after the ``lead``, or else the one given."""
        faults = list(dict.fromkeys(fault.title for fault in self.verdict.faults))
        return Verdict(
            self.verdict.level, sentence([lead] * bool(lead) + faults) if faults else if_sound, text
        )

    def table(self, name: str, title: str, columns: str = "", note: str | None = None) -> Table:
        """The named columns of a view, or all. Its comment is the default note."""
        self.leave_out(name)
        view = self._views[name]
        rows = read_view(self._connection, view, self.run.run_id, columns.split())
        return Table(title, rows, view.comment if note is None else note, f"analysis.{name}", view.columns)

    def leave_out(self, name: str) -> None:
        self._unread.pop(name, None)

    def other_tables(self) -> list[Table]:
        """Every view that has rows of the run, and that the report has not asked for."""
        names = [
            name for name, view in self._unread.items() if has_rows(self._connection, view, self.run.run_id)
        ]
        self._unread.clear()
        return [self.table(name, name.removeprefix("run_").replace("_", " ").capitalize()) for name in names]

    def query(self, query: str, **parameters: Any) -> pd.DataFrame:
        """``%(run)s`` is the run's number, and ``%(revision)s`` its revision."""
        known = {"run": self.run.run_id, "revision": self.run.revision}
        return with_geometries(bulk.read(self._connection, query, known | parameters))

    def grid(self) -> StoredGrid | None:
        """The grid that the run stored."""
        names = self.query("SELECT name || '@' || version AS label FROM analysis.grid WHERE run_id = %(run)s")
        return stored_grid(self._connection, names["label"][0]) if len(names) else None
