"""Importing the control values of a network."""

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Closing, Revision
from registry.db.names import UNKNOWN
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.imports.benchmarks import IDENTIFIER_SYNONYMS, YEARS
from registry.imports.checks import doubt, doubt_written_once, refuse
from registry.imports.identifiers import benchmark_ids, network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import without_repeats
from registry.imports.scale import check_scale
from registry.imports.stand_ins import doubt_zero_heights

TIDE_SYSTEMS = {
    spelling: system
    for system, spellings in {
        "mean": ("mean", "mean tide", "mean-tide"),
        "zero": ("zero", "zero tide", "zero-tide"),
        "free": ("free", "tide free", "tide-free", "non-tidal"),
    }.items()
    for spelling in spellings
}

HEIGHT_SYNONYMS = ("h", "elevation", "elev", "høyde")
SD_SYNONYMS = (
    "sigma",
    "σ",
    "std",
    "stdev",
    "std dev",
    "standard deviation",
    "standard error",
    "standardavvik",
)
HIGHEST_GPU = 6000.0
"""No levelling has come so high."""
GPU_HINT = "1 g.p.u. is 10 m²/s²"
_UNUSUALLY_HIGH_GPU = 3000.0
_UNUSUAL_SD = 0.5
_FILLERS = (-999, -999.9, -999.99, -999.999, -888.888, 8888)

COLUMNS = (
    Column("benchmark", "text", required=True, synonyms=IDENTIFIER_SYNONYMS),
    Column(
        "geopotential_gpu",
        synonyms=("c", "geopotential number", "geopotensialtall"),
        limits=(-HIGHEST_GPU, HIGHEST_GPU),
        hint=GPU_HINT,
    ),
    Column("height_m", synonyms=(*HEIGHT_SYNONYMS, "z"), limits=(-5000, 9000), hint="Heights are in metres"),
    Column("sd_gpu", synonyms=SD_SYNONYMS, positive=True),
    Column("sd_m", synonyms=SD_SYNONYMS, positive=True),
    Column("tide_system", "text", synonyms=("tide",), choices=TIDE_SYSTEMS),
    Column("role", "text", choices={role: role for role in ("fixed", "weighted", "datum")}),
    Column("epoch", limits=YEARS),
    Column("measured_on", "date"),
)


def import_control(connection: Connection, request: ImportRequest, network: str) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)
    if not table.present & {"geopotential_gpu", "height_m"}:
        raise RegistryError(f"{table.name} needs a column geopotential_gpu or height_m.")
    doubt_written_once(table, ("tide_system", "epoch", "measured_on"))
    values = table.frame["height_m"].fillna(table.frame["geopotential_gpu"])
    refuse(table, values.isin(_FILLERS), "the value stands for a missing one. Remove the row")
    doubt_zero_heights(table, values)
    return run_import(
        connection,
        request,
        "control",
        table.sha256,
        lambda revision: store_control(revision, table, network, create_benchmarks=request.create_benchmarks),
        into={"network": network},
        warnings=table.warnings,
    )


def store_control(
    revision: Revision,
    table: Table,
    network: str,
    *,
    create_benchmarks: bool = False,
    closed_as: Closing = "superseded",
) -> None:
    """Make the table's rows the network's control values at their benchmarks."""
    frame = table.frame
    has = frame.notna()
    weighted = has["sd_gpu"] | has["sd_m"]
    refuse(table, has["geopotential_gpu"] == has["height_m"], "give either geopotential_gpu or height_m")
    mismatched = (has["geopotential_gpu"] & has["sd_m"]) | (has["height_m"] & has["sd_gpu"])
    refuse(table, mismatched, "the standard error must be in the unit of the value")
    role = frame["role"].where(has["role"], np.where(weighted, "weighted", "fixed"))
    refuse(
        table,
        (role == "weighted") != weighted,
        "a weighted value needs a standard error, and no other may have one",
    )
    doubt(table, frame["geopotential_gpu"] > _UNUSUALLY_HIGH_GPU, f"few benchmarks are so high. {GPU_HINT}")
    doubt(table, frame["sd_m"].fillna(frame["sd_gpu"]) >= _UNUSUAL_SD, "is the standard error in mm?")

    ids = benchmark_ids(revision, frame["benchmark"], table.problems, create=create_benchmarks)
    rows = frame.drop(columns="benchmark").assign(
        benchmark_id=ids, role=role, tide_system=frame["tide_system"].fillna("mean")
    )
    rows = without_repeats(
        rows[ids != UNKNOWN], "benchmark_id", frame["benchmark"][ids != UNKNOWN], table.problems
    )
    table.problems.raise_if_any()
    merge_control(revision, rows, network, table.name, closed_as)
    check_scale(revision, network_id(revision, network), table.name)
    if not has["tide_system"].all() and has["geopotential_gpu"].any():
        revision.warnings.append(f"{table.name}: values with no tide_system are taken as mean tide.")


def merge_control(
    revision: Revision, rows: pd.DataFrame, network: str, source: str, closed_as: Closing = "superseded"
) -> None:
    """Make rows of ``core.control`` current. A network's control has one unit."""
    scope = {"network_id": network_id(revision, network)}
    revision.counts.update(revision.merge("control", rows, ["benchmark_id"], scope, closed_as))
    stored = revision.rows("control", scope)
    if stored["height_m"].notna().any() and stored["geopotential_gpu"].notna().any():
        raise RegistryError(
            f"With {source}, the network {network!r} would have control in both metres and g.p.u."
        )
