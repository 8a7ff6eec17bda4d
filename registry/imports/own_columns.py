"""An agency's own columns of its benchmarks, such as municipality and owner. They are kept as text."""

from collections.abc import Sequence

import pandas as pd

from registry.db.history import Closing, Revision
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.units import plain


def with_own_columns(columns: Sequence[Column], names: Sequence[str]) -> list[Column]:
    taken = {plain(column.name) for column in columns} | {plain("benchmark_id")}
    for name in names:
        if not plain(name) or name != name.strip() or plain(name) in taken:
            raise RegistryError(
                f"{name!r} cannot name a column of your own: it is empty, or a column has that name. "
                f"To keep a heading under another name, give --keep NAME --column NAME=HEADING."
            )
        taken.add(plain(name))
    return [*columns, *(Column(name, "text", is_own=True) for name in names)]


def own_column_names(revision: Revision) -> list[str]:
    query = "SELECT DISTINCT attribute FROM core.benchmark_attribute ORDER BY 1"
    return [name for (name,) in revision.connection.execute(query)]


def store_own_columns(revision: Revision, rows: pd.DataFrame, closed_as: Closing) -> None:
    """``rows`` has ``benchmark_id`` and the columns. An empty cell clears the value."""
    for name in rows.columns[1:]:
        scope, values = {"attribute": name}, rows[["benchmark_id"]].assign(value=rows[name])
        stored = revision.rows("benchmark_attribute", scope)
        cleared = stored["benchmark_id"].isin(values["benchmark_id"][values["value"].isna()])
        revision.close("benchmark_attribute", stored["row_id"][cleared].to_numpy(), "retired")
        counts = revision.merge("benchmark_attribute", values.dropna(), ["benchmark_id"], scope, closed_as)
        revision.counts["own_values_changed"] += counts["added"] + counts["changed"] + int(cleared.sum())
