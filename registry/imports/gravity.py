"""Importing measurements into the gravity register."""

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.db.history import Revision
from registry.db.names import UNKNOWN
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.geodesy.gravity import FREE_AIR_GRADIENT_MGAL_PER_M, normal_gravity_mgal
from registry.geodesy.position_system import PositionSystem
from registry.imports.benchmarks import GRAVITY_HINT, GRAVITY_MGAL, GRAVITY_SYNONYMS, IDENTIFIER_SYNONYMS
from registry.imports.checks import doubt, refuse
from registry.imports.control import HEIGHT_SYNONYMS, SD_SYNONYMS
from registry.imports.identifiers import benchmark_ids
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.positions import POSITION_COLUMNS
from registry.imports.rows import add_measurements

COLUMNS = (
    Column("gravity_mgal", required=True, synonyms=GRAVITY_SYNONYMS, limits=GRAVITY_MGAL, hint=GRAVITY_HINT),
    Column("benchmark", "text", synonyms=IDENTIFIER_SYNONYMS),
    *POSITION_COLUMNS[:2],
    Column("height_m", synonyms=HEIGHT_SYNONYMS, limits=(-500, 9000), hint="Heights are in metres"),
    Column("sd_mgal", synonyms=SD_SYNONYMS, positive=True, limits=(0, 1000), hint=GRAVITY_HINT),
)
_LARGEST_ANOMALY_MGAL = 1000.0
"""No free-air anomaly on Earth is larger."""


def import_gravity(connection: Connection, request: ImportRequest) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)

    def store(revision: Revision) -> None:
        rows = gravity_rows(revision, table, create_benchmarks=request.create_benchmarks)
        place = ("benchmark_id", "latitude", "longitude")
        add_measurements(
            revision,
            "gravity",
            "gravity_id",
            rows,
            table.problems,
            same_thing=place,
            reading=(*place, "gravity_mgal"),
            again=request.again,
        )

    return run_import(connection, request, "gravity", table.sha256, store, warnings=table.warnings)


def gravity_rows(revision: Revision, table: Table, *, create_benchmarks: bool = False) -> pd.DataFrame:
    """The table in the columns of ``core.gravity``. What is wrong is added to its problems."""
    frame = table.frame
    has = frame.notna()
    placed = has["benchmark"] | (has["latitude"] & has["longitude"] & has["height_m"])
    refuse(table, ~placed, "give a benchmark, or latitude, longitude and height_m")
    refuse(
        table, placed & (has["latitude"] != has["longitude"]), "a position needs both latitude and longitude"
    )
    _check_anomalies(table, registry_crs(revision.connection))
    ids = benchmark_ids(revision, frame["benchmark"], table.problems, create=create_benchmarks)
    revision.subjects.add("gravity")
    return frame.drop(columns="benchmark").assign(benchmark_id=np.where(ids == UNKNOWN, np.nan, ids))


def _check_anomalies(table: Table, system: PositionSystem) -> None:
    """Gravity tells the latitude, so it shows a position that is swapped."""
    frame = table.frame
    latitude, longitude = frame["latitude"].to_numpy(), frame["longitude"].to_numpy()
    at_sea_level = (frame["gravity_mgal"] + FREE_AIR_GRADIENT_MGAL_PER_M * frame["height_m"]).to_numpy()
    as_given, as_swapped = (np.abs(at_sea_level - normal_gravity_mgal(at)) for at in (latitude, longitude))
    unlikely = as_given > _LARGEST_ANOMALY_MGAL
    swapped = (as_swapped < as_given / 4) & unlikely & system.look_swapped(latitude, longitude)
    refuse(table, swapped, "the gravity fits only with latitude and longitude swapped")
    doubt(
        table,
        unlikely,
        f"gravity is over {_LARGEST_ANOMALY_MGAL:g} mGal from normal gravity at that latitude and height",
    )
