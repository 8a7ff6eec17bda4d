"""Importing field files: their runs become observations, and the files themselves are kept."""

import datetime
import hashlib
import math
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd

from registry.db.connection import Connection
from registry.db.history import Revision
from registry.errors import Problems, RegistryError
from registry.formats.levels.pairing import is_same_route
from registry.formats.levels.remarks import Remark, gathered
from registry.formats.levels.sections import FieldLimits, Run, to_runs
from registry.formats.levels.turning_points import Choice
from registry.formats.tables.reader import Table, full_frame
from registry.imports import control
from registry.imports.identifiers import network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.level_evidence import known_names, points_of, registered
from registry.imports.level_sources import LevelFile, read_level_files
from registry.imports.observations import COLUMNS, READING, as_stored, observation_rows
from registry.imports.relabelling import Relabelling
from registry.imports.rows import add_measurements
from registry.imports.scale import check_scale
from registry.imports.serial_numbers import with_one_name_each
from registry.imports.single_runs import as_sections
from registry.imports.stored_runs import StoredRun, StoredRuns
from registry.imports.unmarked_runs import with_stored_runs_marked
from registry.wording import listing

USUAL_SET_UP_SD_MM = 1.0
"""For one set-up with a staff that is read to the millimetre."""
_TYPED = ("level-book", "starnet")
_MEASURED = ("from_id", "to_id", "dh_m", "forward_m", "back_m", "distance_m")
_OF_THIS_FILE = """
SELECT revision FROM core.revision WHERE source_sha256 = %(sha256)s
UNION SELECT created_revision FROM core.source_file WHERE source_sha256 = %(sha256)s
"""


@dataclass(frozen=True)
class Labels:
    """What the user says of every section, since a level's file does not."""

    date: datetime.date | None = None
    line: str | None = None
    order: str | None = None
    instrument: str | None = None
    staff: str | None = None

    def given(self) -> dict[str, object]:
        stated = {name: value for name, value in asdict(self).items() if value}
        return stated | ({"date": np.datetime64(self.date, "us")} if self.date else {})


@dataclass(frozen=True)
class Meaning:
    """What the user says of how the files are to be read."""

    turning_points: str | None = None
    keep_misclosures: bool = False
    intermediate_sights: bool = False
    set_up_sd_mm: float | None = None
    unit: str | None = None
    lengths: str | None = None
    single_runs: bool = False


def import_level_files(
    connection: Connection,
    request: ImportRequest,
    kind: str,
    network: str,
    labels: Labels,
    meaning: Meaning,
    field_limits: FieldLimits,
) -> ImportReport:
    """Import field files of one kind in one revision. A level's file grows, so its known runs are passed over."""
    files, warnings = read_level_files(request.paths, kind, request.read, meaning.unit, meaning.lengths)
    checksums = sorted(file.sha256 for file in files)
    sha256 = checksums[0] if len(files) == 1 else hashlib.sha256(" ".join(checksums).encode()).hexdigest()
    request = replace(request, path=Path(listing((file.path.name for file in files), 3)))

    def store(revision: Revision) -> None:
        _Import(revision, request, kind, network, labels, meaning).store(files, field_limits)

    into = {"network": network, **asdict(meaning), **asdict(labels)}
    report = run_import(connection, request, kind, sha256, store, into=into, warnings=warnings)
    return replace(report, warnings=gathered(report.warnings))


class _Import:
    def __init__(
        self,
        revision: Revision,
        request: ImportRequest,
        kind: str,
        network: str,
        labels: Labels,
        meaning: Meaning,
    ) -> None:
        self._revision, self._request, self._kind, self._network = revision, request, kind, network
        self._labels, self._meaning = labels, meaning
        self._scope = {"network_id": network_id(revision, network)}
        self._known: dict[str, dict[int, str]] = {}

    def store(self, files: Sequence[LevelFile], field_limits: FieldLimits) -> None:
        revision, meaning, books = self._revision, self._meaning, [file.book for file in files]
        self._known = known_names(revision.connection, points_of(books), zeros_are_lost=self._kind == "gsi")
        revision.warnings += with_one_name_each(
            revision.connection, books, self._known, again=self._request.again
        )
        levelling = to_runs(
            books,
            registered(revision.connection, self._scope["network_id"], self._known),
            Choice(meaning.turning_points, meaning.keep_misclosures),
            field_limits,
            intermediate_sights=meaning.intermediate_sights,
        )
        revision.warnings += levelling.warnings
        runs = {
            file.book.name: [run for run in levelling.runs if run.line.source == file.book.name]
            for file in files
        }
        self._store_runs([(file, runs[file.book.name]) for file in files if runs[file.book.name]])
        for file in files:
            self._store_held_heights(file)
            file.keep(revision)
        if self._kind in _TYPED:
            check_scale(revision, self._scope["network_id"], self._request.path.name)
        revision.findings["files"] = [
            {"file": name, "runs": len(runs[name]), "turning_points": listed}
            for name, listed in levelling.turning_points.items()
        ]

    def _store_runs(self, files: list[tuple[LevelFile, list[Run]]]) -> None:
        revision, request, tables = self._revision, self._request, []
        came_before = [file.came_before(revision) for file, _ in files]
        # A level's sight lengths tell one run from another. In a typed file only the date does.
        by_date = self._kind in _TYPED and not any(came_before)
        for file, runs in files:
            table = self._table(file, runs)
            rows = observation_rows(revision, table, create_benchmarks=request.create_benchmarks)
            table.problems.raise_if_any()
            revision.warnings += table.warnings
            rows = rows.assign(**self._labels.given())
            tables.append(
                (table, with_stored_runs_marked(revision, self._scope, table, rows, by_date=by_date))
            )
        if not tables:
            return
        for (file, _), (_, rows), is_old in zip(files, tables, came_before, strict=True):
            if is_old and not request.again:
                self._check_read_once(file, rows)
        sections = as_sections(revision, self._scope, tables, by_date=by_date, again=request.again)
        for (table, _), rows in zip(tables, sections, strict=True):
            add_measurements(
                revision,
                "observation",
                "observation_id",
                as_stored(rows),
                table.problems,
                same_thing=("from_id", "to_id", "distance_m", *["date"] * by_date),
                reading=READING,
                scope=self._scope,
                compared=(*_MEASURED, *["date"] * by_date),
                again=request.again,
            )
        self._relabel(files, [rows for _, rows in tables])

    def _table(self, file: LevelFile, runs: list[Run]) -> Table:
        """The runs as a table of observations, whose rows are the lines of the file where they start."""
        name = file.book.name
        problems = Problems(name, "row" if self._kind == "level-book" else "line")
        warnings: list[str] = []
        spelling = self._spellings(runs, problems, warnings)
        sd_m = [self._own_sd_m(run, problems) for run in runs]
        problems.raise_if_any()
        if self._meaning.set_up_sd_mm is None and any(
            not r.distance_m and not r.set_ups[0].sd_m for r in runs
        ):
            text = (
                f"{name}: runs with no distance were weighted by their set-ups, at {USUAL_SET_UP_SD_MM:g} mm for "
                "each. Say so, or say otherwise, with --set-up-sd-mm."
            )
            warnings.append(Remark(text, "runs with no distance"))
        found = {
            "from": np.array([spelling[run.ends[0]] for run in runs], dtype=object),
            "to": np.array([spelling[run.ends[1]] for run in runs], dtype=object),
            "line": np.array([f"{file.path.stem}/{run.line.number}" for run in runs], dtype=object),
            "date": np.array([run.line.date for run in runs], dtype="datetime64[us]"),
            "dh_m": np.array([run.dh_m for run in runs]),
            "distance_m": np.array([run.distance_m or np.nan for run in runs]),
            "sd_m": np.array(sd_m),
            "set_ups": np.array([run.set_up_count or np.nan for run in runs], dtype=float),
            "runs": np.full(
                len(runs), 1.0 if file.book.is_field_work or self._meaning.single_runs else np.nan
            ),
        }
        frame = full_frame(COLUMNS, np.array([run.row for run in runs]), found)
        return Table(name, file.sha256, frame, set(found), warnings, problems, set())

    def _spellings(self, runs: list[Run], problems: Problems, warnings: list[str]) -> dict[str, str]:
        spelling = {}
        for run in runs:
            for point in run.ends:
                spelling[point], *others = names = list(self._known.get(point, {0: point}).values())
                if others:
                    cause = f"GSI drops leading zeros, so {point!r} could be {' or '.join(map(repr, names))}"
                    problems.add(run.row, f"{cause}. Give the benchmark an alias, and use that")
        if padded := [name for point, name in spelling.items() if name != point]:
            text = f"{problems.source}: read with leading zeros, as the registry has them: {listing(padded)}."
            warnings.append(Remark(text, "leading zeros"))
        return spelling

    def _own_sd_m(self, run: Run, problems: Problems) -> float:
        """What the file states, or for a run with no distance, what its set-ups give."""
        if run.set_ups[0].sd_m or run.distance_m:
            return run.set_ups[0].sd_m or np.nan
        if self._meaning.set_up_sd_mm is None and self._kind not in _TYPED:
            problems.add(run.row, f"{run} has no sight lengths, which its weight needs. Give --set-up-sd-mm")
        return (self._meaning.set_up_sd_mm or USUAL_SET_UP_SD_MM) / 1000 * math.sqrt(run.set_up_count)

    def _store_held_heights(self, file: LevelFile) -> None:
        if held := file.book.held:
            found = {
                "benchmark": np.array([height.point for height in held], dtype=object),
                "height_m": np.array([height.height_m for height in held]),
                "sd_m": np.array([height.sd_m for height in held], dtype=float),
            }
            frame = full_frame(control.COLUMNS, np.array([height.row for height in held]), found)
            name = file.book.name
            table = Table(
                name, file.sha256, frame, set(found), self._revision.warnings, Problems(name, "line"), set()
            )
            control.store_control(
                self._revision, table, self._network, create_benchmarks=self._request.create_benchmarks
            )

    def _check_read_once(self, file: LevelFile, rows: pd.DataFrame) -> None:
        """Other turning points cut the same readings into other sections: a stored run is a stretch of a line."""
        id_of = {point: next(iter(ids)) for point, ids in self._known.items()}
        stored = StoredRuns(self._revision, self._scope, list(id_of.values()))
        visits: dict[int, list[tuple[int, int, float, float]]] = {}
        for number, line in enumerate(file.book.lines):
            points = [line.set_ups[0].back, *(set_up.fore for set_up in line.set_ups)]
            heights_m = accumulate((set_up.dh_m for set_up in line.set_ups), initial=0.0)
            lengths_m = accumulate((set_up.distance_m for set_up in line.set_ups), initial=0.0)
            for k, (point, height_m, length_m) in enumerate(zip(points, heights_m, lengths_m, strict=True)):
                visits.setdefault(id_of.get(point, 0), []).append((number, k, height_m, length_m))
        sections = set(zip(rows["from_id"], rows["to_id"], strict=True))
        others = {
            run.version.observation_id: None
            for run in stored.runs
            if (run.start, run.end) not in sections and run.version.observation_id in stored.current
            for line, first, low_m, before_m in visits.get(run.start, ())
            for same_line, last, high_m, after_m in visits.get(run.end, ())
            if line == same_line and last > first and abs(high_m - low_m - run.dh_m) < 1e-8
            if is_same_route(after_m - before_m or np.nan, run.version.distance_m)
        }
        if others:
            raise RegistryError(
                f"{file.book.name} was cut into other sections when it was imported before, and its readings would "
                "count twice. Give the same --turning-points, or first run: "
                f"registry retire observation {' '.join(map(str, others))} --reason TEXT"
            )

    def _relabel(self, files: list[tuple[LevelFile, list[Run]]], tables: list[pd.DataFrame]) -> None:
        """A file that comes again with a date, a standard error or the like gives it to the runs that it brought."""
        revision, given = self._revision, self._labels.given()
        if not given and self._meaning.set_up_sd_mm is None:
            return
        earlier = [
            {number for (number,) in revision.connection.execute(_OF_THIS_FILE, {"sha256": file.sha256})}
            - {revision.number}
            for file, _ in files
        ]
        if not any(earlier):
            return
        every = pd.concat(tables, ignore_index=True)
        origins = [(run, numbers) for (_, runs), numbers in zip(files, earlier, strict=True) for run in runs]
        relabelling = Relabelling(revision, self._scope, every)
        found = relabelling.stored.recognise(every, by_date=False)
        known: dict[Hashable, StoredRun] = {}
        labels: dict[Hashable, dict[str, object]] = {}
        for place, (run, numbers) in enumerate(origins):
            if place in found and relabelling.stored.came_in(found[place]) in numbers:
                by_set_ups = self._meaning.set_up_sd_mm and not (run.distance_m or run.set_ups[0].sd_m)
                known[place] = found[place]
                labels[place] = given | ({"sd_m": every["sd_m"][place]} if by_set_ups else {})
        relabelling.apply(known, labels)
