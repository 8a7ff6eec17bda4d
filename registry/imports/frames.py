"""Importing the transformations between reference frames, and the frame that a measurement states."""

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.errors import RegistryError
from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table, read_table
from registry.geodesy.frame_names import epsg_code, frame_key, name_of_code, split_epoch, with_epoch
from registry.geodesy.uplift import decimal_year
from registry.imports.benchmarks import YEARS
from registry.imports.checks import refuse
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.rows import without_repeats
from registry.wording import listing

FRAME_COLUMN = Column("frame", "text", synonyms=("reference_frame", "gnss_frame"))
EPOCH_COLUMN = Column("frame_epoch", synonyms=("coordinate epoch", "gnss_epoch"), limits=YEARS)
_OF_DATE = "@date"
_CONVENTIONS = {
    name.replace(" ", joint): name for name in ("coordinate frame", "position vector") for joint in " _-"
}
_ROTATIONS = [f"r{axis}_mas" for axis in "xyz"]
_KEY = ["from_frame", "to_frame"]

COLUMNS = (
    *(Column(name, "text", required=True) for name in _KEY),
    *(Column(name, required=True, limits=YEARS) for name in ("from_epoch", "to_epoch")),
    Column("velocity_grid", "text"),
    *(Column(f"t{axis}_m", required=True, limits=(-2000, 2000)) for axis in "xyz"),
    Column("scale_ppb", required=True, limits=(-100_000, 100_000), hint="1 ppm is 1000 ppb"),
    *(Column(name, required=True, limits=(-60_000, 60_000), hint="1″ is 1000 mas") for name in _ROTATIONS),
    Column("convention", "text", required=True, choices=_CONVENTIONS),
)


def import_frames(connection: Connection, request: ImportRequest) -> ImportReport:
    table = read_table(request.path, COLUMNS, request.read)

    def store(revision: Revision) -> None:
        rows = _rows(revision, table)
        table.problems.raise_if_any()
        revision.subjects.add("frames")
        revision.counts.update(revision.merge("frame_transformation", rows, _KEY))
        _check_consistent(revision.rows("frame_transformation"), table.name)

    return run_import(connection, request, "frames", table.sha256, store, warnings=table.warnings)


def retire_frames(revision: Revision, from_frame: str, to_frame: str) -> None:
    found = revision.rows("frame_transformation", {"from_frame": from_frame, "to_frame": to_frame})
    if found.empty:
        raise RegistryError(
            f"There is no transformation from {from_frame!r} to {to_frame!r}. "
            "The view analysis.frame_transformation lists them."
        )
    revision.subjects.add("frames")
    revision.close("frame_transformation", found["row_id"].to_numpy(), "retired")


def stated_frames(revision: Revision, table: Table, default: str | None) -> pd.Series:
    """Each row's frame, with its epoch after an @ if it has one. The cells and ``--frame`` must not disagree."""
    if default is not None and not default.strip():
        raise RegistryError("--frame needs the name of a reference frame.")
    rows = table.frame
    stated = pd.DataFrame({"frame": rows["frame"].fillna(""), "epoch": rows[EPOCH_COLUMN.name].fillna(0.0)})
    stated["day"] = np.nan_to_num(decimal_year(rows["date"]))
    frames = pd.Series(None, rows.index, dtype=object)
    for (cell, epoch, day), alike in stated.groupby(["frame", "epoch", "day"], sort=False):
        try:
            frames[alike.index] = _one_frame([name for name in (default, cell) if name], epoch, day)
        except ValueError as error:
            table.problems.add_rows(alike.index.difference(list(table.bad_rows)), str(error))
    return _as_registered(revision, frames)


def _one_frame(written: list[str], epoch: float, day: float) -> str | None:
    """From the option and the cell. An ``epoch`` or a ``day`` of 0 is none."""
    names, epochs = [], {round(epoch, 3)} - {0.0}
    for frame in map(str.strip, written):
        if frame.lower().endswith(_OF_DATE):
            if not day:
                raise ValueError(f"{frame} takes the epoch from the date, and the row has none")
            frame = with_epoch(frame[: -len(_OF_DATE)], day)
        name, own = split_epoch(frame)
        if (code := epsg_code(name)) is not None and name_of_code(code) is None:
            raise ValueError(
                f"{name} is not the code of a frame that has ellipsoidal heights, such as EPSG:7912"
            )
        names.append(name)
        epochs |= {round(own, 3)} if own else set()
    if len(set(map(frame_key, names))) > 1:
        raise ValueError(f"the frame is {names[1]!r}, but --frame says {names[0]!r}")
    if len(epochs) > 1:
        raise ValueError(f"the frame has both the epochs {min(epochs)} and {max(epochs)}")
    if epochs and not names:
        raise ValueError("an epoch needs its frame. Give a column frame, or --frame")
    # What has its epoch with it is stored as it was written.
    whole = [frame.strip() for frame in written if split_epoch(frame)[1]]
    return whole[0] if whole else with_epoch(names[0], min(epochs, default=None)) if names else None


def _as_registered(revision: Revision, names: pd.Series) -> pd.Series:
    """Names that differ in spelling alone are one frame."""
    known = revision.rows("frame_transformation")[_KEY].to_numpy().ravel().tolist()
    code, distinct = pd.factorize(names)
    spelling: dict[str, str] = {}
    spelled = [spelling.setdefault(frame_key(name), name) for name in (*known, *distinct)][len(known) :]
    return pd.Series(np.array([*spelled, None], dtype=object)[code], names.index, dtype=object)


def _rows(revision: Revision, table: Table) -> pd.DataFrame:
    given = table.frame
    start, end = np.split(_as_registered(revision, pd.concat([given[name] for name in _KEY])).to_numpy(), 2)
    sign = np.where(given["convention"] == "position vector", -1.0, 1.0)
    rows = given.drop(columns="convention").assign(
        from_frame=start, to_frame=end, **{name: sign * given[name] for name in _ROTATIONS}
    )
    refuse(table, rows["from_frame"] == rows["to_frame"], "from_frame and to_frame are the same")
    refuse(
        table,
        (rows["from_epoch"] != rows["to_epoch"]) & rows["velocity_grid"].isna(),
        "the epochs differ, so velocity_grid must name the velocities to use",
    )
    rows = rows.dropna(subset=_KEY)
    pair = pd.Series([f"{a} to {b}" for a, b in rows[_KEY].to_numpy()], rows.index, dtype=object)
    return without_repeats(rows.assign(pair=pair), "pair", pair, table.problems).drop(columns="pair")


def _check_consistent(stored: pd.DataFrame, source: str) -> None:
    """A frame has one epoch, and two frames have one way between them."""
    epochs: dict[str, float] = {}
    joined: dict[str, set[str]] = {}
    for row in stored.itertuples():
        for frame, epoch in ((row.from_frame, row.from_epoch), (row.to_frame, row.to_epoch)):
            if epochs.setdefault(frame, epoch) != epoch:
                raise RegistryError(
                    f"With {source}, {frame} would have both the epochs {epochs[frame]:g} and {epoch:g}. "
                    f"Give each epoch a frame name of its own, such as {frame}@{epoch:g}."
                )
        group = joined.get(row.from_frame, {row.from_frame})
        if row.to_frame in group:
            raise RegistryError(
                f"With {source}, there would be two ways from {row.from_frame} to {row.to_frame}, since the "
                f"transformations among {listing(sorted(group))} also work backwards and in a chain. "
                "Leave one out, or retire it with registry retire frames."
            )
        group = group | joined.get(row.to_frame, {row.to_frame})
        joined |= dict.fromkeys(group, group)
