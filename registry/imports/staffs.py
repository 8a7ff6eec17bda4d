"""The register of staffs: importing their calibrations, and retiring one."""

import datetime

import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.imports.checks import doubt, refuse
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import without_repeats
from registry.wording import listing

STAFF_SYNONYMS = ("staff id", "staff no", "staff number", "staff pair", "rod", "rod id", "rod pair", "stang")
SCALES_PPM = (-2000.0, 2000.0)
EXPANSIONS_PPM_PER_C = (-100.0, 100.0)
TEMPERATURES_C = (-60.0, 70.0)

COLUMNS = (
    Column("staff", "text", required=True, synonyms=STAFF_SYNONYMS, is_key=True),
    Column("date", "date", required=True, synonyms=("calibration date", "calibrated", "calibrated on")),
    Column(
        "staff_scale_ppm",
        required=True,
        synonyms=("scale ppm", "scale error ppm", "scale µm/m", "scale error µm/m"),
        limits=SCALES_PPM,
    ),
    Column(
        "staff_expansion_ppm_per_c",
        synonyms=("expansion ppm per c", "expansion ppm/c"),
        limits=EXPANSIONS_PPM_PER_C,
    ),
    Column("calibration_temperature_c", synonyms=("temperature c",), limits=TEMPERATURES_C),
)
_LEAST_PPM = 0.005
"""No calibration resolves less, so such a figure is a plain ratio."""
_SMALL_PPM = 0.1
_UNUSUAL_STEP_PPM = 100.0
_CHANGED = "SELECT DISTINCT 'staff:' || staff FROM core.staff_calibration WHERE created_revision = %s"


def import_staffs(connection: Connection, request: ImportRequest) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)

    def store(revision: Revision) -> None:
        _check(table)
        _check_names(table, revision.rows("staff_calibration")["staff"])
        rows = table.frame.dropna(subset=["staff", "date"]).filter(
            [c.name for c in COLUMNS if c.name in table.present]
        )
        name = rows["staff"] + " on " + rows["date"].dt.strftime("%Y-%m-%d").astype(object)
        rows = without_repeats(rows.assign(name=name), "name", name, table.problems).drop(columns="name")
        table.problems.raise_if_any()
        revision.counts.update(
            revision.merge("staff_calibration", rows, ["staff", "date"], closed_as="corrected")
        )
        revision.subjects.update(subject for (subject,) in connection.execute(_CHANGED, [revision.number]))
        _warn_of_steps(revision, rows["staff"])

    return run_import(connection, request, "staffs", table.sha256, store, warnings=table.warnings)


def _check(table: Table) -> None:
    frame = table.frame
    scale, expansion = frame["staff_scale_ppm"], frame["staff_expansion_ppm_per_c"]
    # Certificates also give the length of the staff's metre, or its error in mm or m.
    is_factor = ((scale - 1).abs() < SCALES_PPM[1] / 1e6) & (scale != 1)
    refuse(table, is_factor, "the scale looks like a factor. Give its error in ppm: 1.000012 is 12")
    for name, values in (("scale", scale), ("expansion", expansion)):
        is_ratio = (values != 0) & (values.abs() < _LEAST_PPM)
        refuse(table, is_ratio, f"the {name} looks like a ratio. Give it in ppm: 0.000012 is 12")
    if scale.abs().max() < _SMALL_PPM:
        doubt(table, scale != 0, "is the scale error in mm/m? It is read in ppm, which is µm/m")
    refuse(
        table,
        expansion.notna() & frame["calibration_temperature_c"].isna(),
        "an expansion needs calibration_temperature_c",
    )
    # It is tomorrow already in some countries.
    tomorrow = pd.Timestamp(datetime.date.today() + datetime.timedelta(days=1))
    refuse(table, frame["date"] > tomorrow, "the date is in the future")


def _check_names(table: Table, stored: pd.Series) -> None:
    """A calibration under another spelling would reach no section."""
    given, first = table.frame["staff"].dropna(), dict[str, str]()
    usual = {name: first.setdefault("".join(name.casefold().split()), name) for name in [*stored, *given]}
    table.problems.add_rows(
        given.index[given != given.map(usual)],
        lambda row: (
            f"{given[row]!r} differs from {usual[given[row]]!r} only in case or spacing. Write them alike"
        ),
    )


def _warn_of_steps(revision: Revision, staffs: pd.Series) -> None:
    stored = revision.rows("staff_calibration").sort_values("date")
    stored = stored[stored["staff"].isin(staffs)]
    jumps = stored[stored.groupby("staff")["staff_scale_ppm"].diff().abs() > _UNUSUAL_STEP_PPM]
    if named := listing(f"{row.staff} on {row.date:%Y-%m-%d}" for row in jumps.itertuples()):
        revision.warnings.append(
            f"The scale differs from the calibration before by over {_UNUSUAL_STEP_PPM:g} ppm: {named}. "
            "The change is spread over the time between. If the staff was damaged or mended, give it a new name."
        )


def retire_calibration(revision: Revision, staff: str, date: datetime.date) -> None:
    rows = revision.rows("staff_calibration", {"staff": staff, "date": date})
    if rows.empty:
        raise RegistryError(
            f"There is no current calibration of {staff!r} on {date}. analysis.staff_calibration lists them."
        )
    revision.subjects.add(f"staff:{staff}")
    revision.close("staff_calibration", rows["row_id"].to_numpy(), "retired")
