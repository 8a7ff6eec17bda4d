"""Importing levelled observations."""

import numpy as np
import pandas as pd

from registry.arrays import Integers
from registry.db.connection import Connection
from registry.db.history import Revision
from registry.db.names import UNKNOWN
from registry.errors import RegistryError
from registry.formats.levels.remarks import gathered
from registry.formats.tables.columns import Column
from registry.formats.tables.names import ditto_marks
from registry.formats.tables.reader import Table, read_table
from registry.formats.tables.shapes import Shapes
from registry.geodesy.sections import M_PER_KM, per_root_km_m
from registry.imports.benchmarks import YEARS
from registry.imports.chain_sums import check_chain_sums, warn_of_chainage
from registry.imports.checks import doubt_written_once, refuse
from registry.imports.control import GPU_HINT, HIGHEST_GPU, SD_SYNONYMS
from registry.imports.identifiers import benchmark_ids, network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.later_columns import LATER_COLUMNS, compare_later_columns
from registry.imports.repeats import check_repeats, check_signs_of_runs
from registry.imports.rows import add_measurements
from registry.imports.run_pairs import CLEARLY_SLOPING_M
from registry.imports.scale import check_scale
from registry.imports.section_units import check_units
from registry.imports.single_runs import as_sections
from registry.imports.staffs import EXPANSIONS_PPM_PER_C, SCALES_PPM, STAFF_SYNONYMS, TEMPERATURES_C
from registry.imports.stand_ins import check_zero_differences, doubt_turning_points
from registry.imports.unmarked_runs import with_stored_runs_marked

_DIFFERENCE = (-9000.0, 9000.0)
_DISTANCE = ("dist", "length", "avstand", "lengde")
_IN_METRES = "Differences are in metres"
_OTHER_NAME = "If it goes by another name, give --column NAME=HEADING."
_ORDERS = {
    "first": "first",
    "1": "first",
    "1st": "first",
    "second": "second",
    "2": "second",
    "2nd": "second",
    "railway": "railway",
}
_DIFFERENCE_GAP, _DISTANCE_GAP = 40.0, 100.0
_HOLD_FOR_MANY_ROWS = (
    *("date", "year", "order", "reduced_to_epoch", "method", "staff"),
    *("staff_scale_ppm", "staff_expansion_ppm_per_c"),
)

READING = ("from_id", "to_id", "dh_m", "dc_gpu", "forward_m", "back_m")
COLUMNS = (
    Column("from", "text", required=True, synonyms=("start",)),
    Column("to", "text", required=True, synonyms=("end",)),
    Column(
        "dh_m",
        synonyms=("height difference", "height diff", "delta h", "Δh", "∆h", "dn", "høydeforskjell"),
        limits=_DIFFERENCE,
        hint=_IN_METRES,
        largest_gap=_DIFFERENCE_GAP,
    ),
    Column(
        "dc_gpu",
        synonyms=("geopotential difference", "delta c", "Δc", "∆c"),
        limits=(-HIGHEST_GPU, HIGHEST_GPU),
        hint=GPU_HINT,
    ),
    Column(
        "forward_m",
        synonyms=("forward run", "tur", "fram"),
        limits=_DIFFERENCE,
        hint=_IN_METRES,
        largest_gap=_DIFFERENCE_GAP,
    ),
    Column(
        "back_m",
        synonyms=("back run", "backward", "retur", "tilbake"),
        limits=_DIFFERENCE,
        hint=_IN_METRES,
        largest_gap=_DIFFERENCE_GAP,
    ),
    Column(
        "distance_m",
        synonyms=_DISTANCE,
        positive=True,
        limits=(0, 1e7),
        whole_thousands=True,
        largest_gap=_DISTANCE_GAP,
    ),
    Column(
        "distance_km",
        synonyms=_DISTANCE,
        positive=True,
        limits=(0, 1e4),
        hint="Is it in metres?",
        largest_gap=_DISTANCE_GAP,
    ),
    Column("sd_m", synonyms=SD_SYNONYMS, positive=True),
    Column("sd_gpu", synonyms=SD_SYNONYMS, positive=True),
    Column("s0_mm", positive=True, limits=(0, 300)),
    Column(
        "runs", synonyms=("number of runs",), limits=(1, 2), hint="Give a section of more runs its own sd_m"
    ),
    Column("line", "text", synonyms=("line no", "line number", "line id", "linje")),
    Column("year", limits=YEARS),
    Column("date", "date"),
    Column("order", "text", synonyms=("orden",), choices=_ORDERS),
    Column("crossing_m", limits=(0, 100_000), whole_thousands=True),
    Column("reduced_to_epoch", limits=YEARS),
    Column("temperature_start_c", limits=TEMPERATURES_C),
    Column("temperature_end_c", limits=TEMPERATURES_C),
    Column("staff_scale_ppm", limits=SCALES_PPM),
    Column("staff_expansion_ppm_per_c", limits=EXPANSIONS_PPM_PER_C),
    Column("calibration_temperature_c", limits=TEMPERATURES_C),
    Column("instrument", "text"),
    Column(
        "set_ups",
        synonyms=("number of set-ups", "no of set-ups", "oppstillinger"),
        positive=True,
        limits=(0, 1e5),
    ),
    Column("method", "text", synonyms=("metode",)),
    Column("staff", "text", synonyms=STAFF_SYNONYMS),
)


def import_observations(
    connection: Connection, request: ImportRequest, network: str, *, single_runs: bool = False
) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)
    if not table.present & {"dh_m", "dc_gpu", "forward_m"}:
        raise RegistryError(
            f"{table.name} needs a column dh_m, dc_gpu, or forward_m and back_m. {_OTHER_NAME}"
        )
    if not table.present & {"distance_m", "distance_km", "sd_m", "sd_gpu"}:
        raise RegistryError(
            f"{table.name} needs a column distance_m, distance_km, sd_m or sd_gpu. {_OTHER_NAME}"
        )

    doubt_written_once(table, _HOLD_FOR_MANY_ROWS)
    if single_runs:
        table.frame["runs"] = (
            table.frame["runs"].fillna(1.0).where(table.frame["dh_m"].notna(), table.frame["runs"])
        )
        table.present.add("runs")

    def store(revision: Revision) -> None:
        store_observations(revision, table, network, request)
        revision.warnings = gathered(revision.warnings)

    into = {"network": network, "single_runs": single_runs}
    return run_import(
        connection, request, "observations", table.sha256, store, into=into, warnings=table.warnings
    )


def store_observations(revision: Revision, table: Table, network: str, request: ImportRequest) -> Integers:
    """Add the table's new observations to a network. Returns the observation_id of each row, or pair of runs."""
    scope = {"network_id": network_id(revision, network)}
    rows = observation_rows(revision, table, create_benchmarks=request.create_benchmarks)
    if not table.problems and not request.again:
        check_chain_sums(table, rows)
        warn_of_chainage(table, rows)
        check_repeats(table, rows)
        check_signs_of_runs(table, rows)
        check_zero_differences(table, rows)
        doubt_turning_points(revision, scope, table, rows)
    if not table.problems:
        rows = with_stored_runs_marked(revision, scope, table, rows)
    runs = rows[rows["runs"] == 1]
    if len(runs):
        table.problems.raise_if_any()
        [rows] = as_sections(revision, scope, [(table, rows)], by_date=True, again=request.again)
    ids = add_measurements(
        revision,
        "observation",
        "observation_id",
        as_stored(rows),
        table.problems,
        same_thing=("from_id", "to_id", "line", "year", "date"),
        reading=READING,
        scope=scope,
        not_compared=("runs", *LATER_COLUMNS),
        again=request.again,
    )
    compare_later_columns(revision, scope, table, rows.assign(observation_id=ids), runs, request.read)
    check_scale(revision, scope["network_id"], table.name)
    return ids


def observation_rows(revision: Revision, table: Table, *, create_benchmarks: bool = False) -> pd.DataFrame:
    """The table in the columns of ``core.observation``. What is wrong is added to its problems."""
    frame = table.frame
    _check(table)
    ends = pd.concat([frame["from"], frame["to"]])
    start, end = np.split(benchmark_ids(revision, ends, table.problems, create=create_benchmarks), 2)
    circular = np.where((start == UNKNOWN) & (end == UNKNOWN), False, start == end)
    table.problems.add_rows(
        frame.index[circular], lambda row: f"from and to are the same benchmark, {frame['to'][row]!r}"
    )
    rows = frame.drop(columns=["from", "to", "distance_km", "s0_mm"]).assign(
        from_id=start,
        to_id=end,
        distance_m=frame["distance_m"].fillna((frame["distance_km"] * M_PER_KM).round(6)),
        crossing_m=frame["crossing_m"].where(frame["crossing_m"] > 0),
    )
    if "s0_mm" in table.present:
        rows["sd_m"] = rows["sd_m"].fillna(
            pd.Series(per_root_km_m(frame["s0_mm"], rows["distance_m"]), rows.index)
        )
    check_units(revision.connection, table, rows)
    return rows


def as_stored(rows: pd.DataFrame) -> pd.DataFrame:
    """Only a single run has a number of runs, so that a section is the same with the column and without."""
    return rows.assign(runs=rows["runs"].where(rows["runs"] == 1))


def _check(table: Table) -> None:
    frame = table.frame
    has = {
        name: frame[name].notna() if name in table.present else pd.Series(False, frame.index)
        for name in frame
    }
    runs = has["forward_m"] | has["back_m"]
    refuse(
        table,
        has["dh_m"].astype(int) + has["dc_gpu"] + runs != 1,
        "give one of dh_m, dc_gpu, or forward_m and back_m"
        + ". If a column is the mean of the two runs, give --ignore for it"
        * bool((runs & has["dh_m"]).any()),
    )
    refuse(
        table,
        has["forward_m"] != has["back_m"],
        "forward_m and back_m go together. For a single run, use dh_m",
    )
    same_sign = (frame["forward_m"] * frame["back_m"] > 0) & (
        np.minimum(frame["forward_m"].abs(), frame["back_m"].abs()) > CLEARLY_SLOPING_M
    )
    refuse(table, same_sign, "forward_m and back_m must have opposite signs")
    refuse(table, has["distance_m"] & has["distance_km"], "give distance_m or distance_km, not both")
    refuse(table, has["sd_m"] & has["sd_gpu"], "give sd_m or sd_gpu, not both")
    if "s0_mm" in table.present:
        refuse(
            table, has["s0_mm"] & (has["sd_m"] | has["sd_gpu"]), "give s0_mm or a standard error, not both"
        )
    if "runs" in table.present:
        refuse(table, frame["runs"] % 1 > 0, "runs is 1 or 2")
        refuse(table, (frame["runs"] == 1) & ~has["dh_m"], "a single run is given as dh_m")
    for name in sorted(table.present & {"method", "staff"}):
        marks = ditto_marks(Shapes(frame[name].fillna("").to_numpy(object)))
        table.problems.add_rows(frame.index[list(marks)], f"{name} is a ditto mark. Write it in every row")
    weighable = has["distance_m"] | has["distance_km"] | has["sd_m"] | has["sd_gpu"]
    refuse(table, ~weighable, "a distance or a standard error is needed")
    if table.present >= {"year", "date"}:
        refuse(
            table,
            has["year"] & has["date"] & (np.floor(frame["year"]) != frame["date"].dt.year),
            "year and date disagree",
        )
    temperature = has["temperature_start_c"] | has["temperature_end_c"]
    refuse(
        table,
        has["staff_expansion_ppm_per_c"] & temperature & ~has["calibration_temperature_c"],
        "the temperature correction needs calibration_temperature_c",
    )
    staff = has["staff_scale_ppm"] | has["staff_expansion_ppm_per_c"]
    refuse(table, has["dc_gpu"] & staff, "dc_gpu is already reduced, so it takes no staff correction")
