"""Importing the file of a digital level: its sections become observations, and the file itself is kept."""

import datetime
import hashlib
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from registry.arrays import Integers
from registry.db.connection import Connection
from registry.db.history import Revision
from registry.db.names import UNKNOWN, look_up
from registry.errors import Problems, RegistryError
from registry.formats import limits
from registry.formats.files import decode, read_bytes
from registry.formats.levels.dini import parse_dini
from registry.formats.levels.field_book import FieldBook
from registry.formats.levels.gsi import parse_gsi
from registry.formats.levels.sections import FieldLimits, Section, to_sections
from registry.formats.tables.reader import Table, full_frame
from registry.imports.identifiers import network_id
from registry.imports.importing import ImportReport, ImportRequest, run_import
from registry.imports.observations import COLUMNS, READING, observation_rows
from registry.imports.rows import add_measurements
from registry.wording import listing

_PARSERS: dict[str, Callable[[str, str], FieldBook]] = {"gsi": parse_gsi, "dini": parse_dini}
_GSI_NAME_WIDTH = 16
_MEASURED = ("from_id", "to_id", "dh_m", "forward_m", "back_m", "distance_m")
_FROM_THIS_FILE = """
SELECT observation_id FROM core.observation JOIN core.revision ON revision = created_revision
WHERE network_id = %s AND source_sha256 = %s AND revision < %s
"""
_FROM_ITS_BEGINNING = """
SELECT observation_id, from_id, to_id FROM core.observation JOIN core.revision ON revision = created_revision
WHERE network_id = %s AND closed_revision IS NULL AND source_sha256 IN (
    SELECT source_sha256 FROM core.source_file WHERE content = substring(%s::bytea FOR length(content))
)
ORDER BY 1
"""


@dataclass(frozen=True)
class Labels:
    """What the user says of every section, since a level's file does not."""

    date: datetime.date | None = None
    line: str | None = None
    order: str | None = None
    instrument: str | None = None

    def given(self) -> dict[str, object]:
        stated = {name: value for name, value in asdict(self).items() if value}
        return stated | ({"date": np.datetime64(self.date, "us")} if self.date else {})


def import_level_file(
    connection: Connection,
    request: ImportRequest,
    kind: str,
    network: str,
    labels: Labels,
    turning_points: str | None,
    field_limits: FieldLimits,
) -> ImportReport:
    """Import a ``gsi`` or ``dini`` file. A level's file grows, so its known sections are passed over."""
    name, content = request.path.name, read_bytes(request.path, limits.LEVEL_FILE_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    text, warnings = decode(content, name, request.read.encoding)
    book = _PARSERS[kind](text, name)

    def store(revision: Revision) -> None:
        known = _known_names(revision, book, zeros_are_lost=kind == "gsi")
        levelling = to_sections(book, known, turning_points, field_limits)
        warnings.extend(levelling.warnings)
        scope = {"network_id": network_id(revision, network)}
        if sections := levelling.sections:
            table = _table(request, sha256, sections, known, warnings)
            rows = observation_rows(revision, table, create_benchmarks=request.create_benchmarks)
            table.problems.raise_if_any()
            rows = _pair_with_stored(revision, scope, sections, rows.assign(**labels.given()))
            ids = add_measurements(
                revision,
                "observation",
                "observation_id",
                rows,
                table.problems,
                same_thing=("from_id", "to_id", "distance_m"),
                reading=READING,
                scope=scope,
                compared=_MEASURED,
                again=request.again,
            )
            if revision.counts["added"] and not request.again:
                _check_read_once(revision, scope, name, content, rows)
            _relabel(revision, scope, sha256, ids, labels)
            revision.counts["unchanged"] -= revision.counts["changed"]
        _keep(revision, name, sha256, content)

    into = {"network": network, "turning_points": turning_points, **asdict(labels)}
    return run_import(connection, request, kind, sha256, store, into=into, warnings=warnings)


def _known_names(revision: Revision, book: FieldBook, *, zeros_are_lost: bool) -> dict[str, list[str]]:
    """The registry's names for each point of the file that it knows. GSI pads names with zeros, so 007 is 7."""
    points = {point for line in book.lines for set_up in line.set_ups for point in (set_up.back, set_up.fore)}
    spellings = [
        (point, "0" * zeros + point)
        for point in sorted(points - {""})
        for zeros in range(max(_GSI_NAME_WIDTH - len(point), 0) + 1 if zeros_are_lost else 1)
    ]
    ids = look_up(revision.connection, [spelling for _, spelling in spellings])
    found: dict[str, dict[int, str]] = {}
    for (point, spelling), benchmark_id in zip(spellings, ids.tolist(), strict=True):
        if benchmark_id != UNKNOWN:
            found.setdefault(point, {}).setdefault(benchmark_id, spelling)
    return {point: list(names.values()) for point, names in found.items()}


def _table(
    request: ImportRequest,
    sha256: str,
    sections: list[Section],
    known: dict[str, list[str]],
    warnings: list[str],
) -> Table:
    """The sections as a table of observations, whose rows are the lines of the file where they start."""
    name, problems = request.path.name, Problems(request.path.name, "line")
    padded = {}
    for section in sections:
        if not section.distance_m:
            problems.add(
                section.forward.row, f"{section.forward} has no sight lengths, which its weight needs"
            )
        for point in section.forward.ends:
            if len(names := known.get(point, [point])) > 1:
                cause = f"GSI drops leading zeros, so {point!r} could be {' or '.join(map(repr, names))}"
                problems.add(section.forward.row, f"{cause}. Give the benchmark an alias, and use that")
            elif names[0] != point:
                padded[point] = names[0]
    problems.raise_if_any()
    if padded:
        warnings.append(
            f"{name}: read with leading zeros, as the registry has them: {listing(padded.values())}."
        )
    if single := [section.forward for section in sections if not section.back]:
        warnings.append(f"{name}: levelled one way only: {listing(single, 10)}.")
    start, end = zip(*(section.forward.ends for section in sections), strict=True)
    found = {
        "from": np.array([padded.get(point, point) for point in start], dtype=object),
        "to": np.array([padded.get(point, point) for point in end], dtype=object),
        "line": np.array([f"{request.path.stem}/{s.forward.line}" for s in sections], dtype=object),
        "dh_m": np.array([np.nan if s.back else s.forward.dh_m for s in sections]),
        "forward_m": np.array([s.forward.dh_m if s.back else np.nan for s in sections]),
        "back_m": np.array([s.back.dh_m if s.back else np.nan for s in sections]),
        "distance_m": np.array([s.distance_m for s in sections]),
    }
    frame = full_frame(COLUMNS, np.array([section.forward.row for section in sections]), found)
    return Table(name, sha256, frame, set(found), warnings, problems, set())


def _pair_with_stored(
    revision: Revision, scope: dict[str, int], sections: list[Section], rows: pd.DataFrame
) -> pd.DataFrame:
    """Give a stored single run the back run that the file has gained since, so that it is not counted twice."""
    stored = revision.rows("observation", scope, closed_too=True)
    had = {
        (row.from_id, row.to_id, row.dh_m, row.distance_m): row
        for row in stored[stored["dh_m"].notna()].itertuples()
    }
    pairs = set(
        stored[["from_id", "to_id", "forward_m", "back_m"]].dropna().itertuples(index=False, name=None)
    )
    rows = rows.copy()
    for section, row in zip(sections, list(rows.itertuples()), strict=True):
        old = had.get((row.from_id, row.to_id, section.forward.dh_m, section.forward.distance_m))
        if not (section.back and old) or (row.from_id, row.to_id, row.forward_m, row.back_m) in pairs:
            continue
        back = (row.to_id, row.from_id, section.back.dh_m, section.back.distance_m)
        if pd.isna(old.closed_revision) and back not in had:
            measured = rows.loc[[row.Index], list(_MEASURED)]
            key = {"observation_id": old.observation_id}
            revision.counts["changed"] += revision.merge("observation", measured, list(key), key)["changed"]
        else:
            # The forward run was amended or retired, or the back run came in a file of its own.
            rows.loc[row.Index, list(_MEASURED)] = [*back[:3], np.nan, np.nan, back[3]]
    return rows


def _check_read_once(
    revision: Revision, scope: dict[str, int], name: str, content: bytes, rows: pd.DataFrame
) -> None:
    """Other turning points cut the same readings into other sections."""
    sections = {frozenset(ends) for ends in rows[["from_id", "to_id"]].to_numpy().tolist()}
    earlier = revision.connection.execute(_FROM_ITS_BEGINNING, [scope["network_id"], content])
    if others := [str(number) for number, *ends in earlier if frozenset(ends) not in sections]:
        raise RegistryError(
            f"{name} was cut into other sections when it was imported before, and its readings would count twice. "
            "Give the same --turning-points, or first run: "
            f"registry retire observation {' '.join(others)} --reason TEXT"
        )


def _relabel(revision: Revision, scope: dict[str, int], sha256: str, ids: Integers, labels: Labels) -> None:
    """A file that comes again with a date or another label gives it to the observations that it brought."""
    query = revision.connection.execute(_FROM_THIS_FILE, [scope["network_id"], sha256, revision.number])
    if labels.given() and (brought := np.intersect1d(ids, [number for (number,) in query])).size:
        current = np.intersect1d(brought, revision.rows("observation", scope)["observation_id"])
        rows = pd.DataFrame({"observation_id": current}).assign(**labels.given())
        counts = revision.merge("observation", rows, ["observation_id"], scope, "corrected")
        revision.counts["changed"] += counts["changed"]


def _keep(revision: Revision, name: str, sha256: str, content: bytes) -> None:
    query = "SELECT FROM core.source_file WHERE source_sha256 = %s"
    if not revision.connection.execute(query, [sha256]).rowcount:
        row = {"source_sha256": sha256, "source_name": name, "content": content}
        revision.append("source_file", pd.DataFrame([row], dtype=object))
        revision.counts["files_kept"] += 1
