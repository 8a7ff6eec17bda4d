"""Everything that a login may know about one benchmark."""

from collections.abc import Mapping
from typing import Any

from psycopg.rows import dict_row

from registry.db.connection import Connection
from registry.db.crs import registry_crs
from registry.db.names import find_benchmark, suggestions
from registry.errors import RegistryError
from registry.geodesy.gravity import NormalPlumbLine
from registry.geodesy.tides import height_shift_m
from registry.reports.movement_series import MOVEMENT, MOVEMENT_HEIGHTS

Row = dict[str, Any]

_M_PER_DEGREE = 111_000.0
_NOTICEABLE_M = 0.0001
_HEIGHT = """
height_m, height_sd_m, quality_class, is_fixed, method, height_type, tide_system, epoch, datum,
geopotential_mean_gpu, geopotential_zero_gpu, geopotential_free_gpu, geopotential_sd_gpu,
normal_height_mean_m, normal_height_zero_m, normal_height_free_m, latitude, position_accuracy_m, run_id,
is_checked, velocity_mm_per_year, velocity_sd_mm_per_year
"""
_PUBLISHED = f"""
SELECT height_system, release, {_HEIGHT}, published_at, withdrawn_at, is_current,
       is_out_of_service, withdrawal_reason, source_method, source_date, source_year, source, local_sd_m,
       EXISTS (SELECT FROM api.height AS own WHERE is_current AND is_in_doubt
               AND (own.benchmark, own.height_system) = (height.benchmark, height.height_system)) AS is_in_doubt,
       (SELECT note FROM api.release AS own
        WHERE (own.height_system, own.release) = (height.height_system, height.release)) AS release_note
FROM api.height_history AS height JOIN api.height_system USING (height_system)
WHERE benchmark = %(name)s ORDER BY height_system, height.id DESC
"""
_PUBLISHED_MARK = """
SELECT benchmark, name, latitude, longitude, position_accuracy_m, status, area, kind, description,
       coalesce(string_to_array(aliases, '|'), '{}') AS aliases, attributes
FROM api.benchmark
WHERE benchmark = coalesce((SELECT benchmark FROM api.benchmark_alias WHERE alias = %(name)s), %(name)s)
UNION ALL
(SELECT benchmark, NULL, latitude, longitude, position_accuracy_m, status, NULL, NULL, NULL, '{}', NULL
 FROM api.height_history WHERE benchmark = %(name)s ORDER BY id DESC LIMIT 1)
"""
_MARK = """
SELECT benchmark, mark.name, mark.latitude, mark.longitude, mark.position_accuracy_m, status, area, kind, description,
       foundation, moved_in,
       ARRAY(SELECT alias FROM core.alias WHERE benchmark_id = %(id)s AND closed_revision IS NULL ORDER BY 1)
           AS aliases,
       (SELECT attributes FROM analysis.benchmark WHERE id = %(id)s),
       known.created_revision AS revision, closed_revision AS retired_in_revision
FROM core.benchmark_version AS known JOIN core.mark_now AS mark USING (benchmark_id)
WHERE benchmark_id = %(id)s ORDER BY row_id DESC LIMIT 1
"""
_EVENTS = """
SELECT id AS event_id, event, date, year, reason, {} FROM {}.benchmark_event
WHERE benchmark = %(name)s ORDER BY year, id
"""
_ATTACHMENTS = """
SELECT id AS attachment_id, file_name, media_type, caption, bytes, {} FROM {}.attachment
WHERE benchmark = %(name)s ORDER BY id
"""
_NAME_CHANGES = """
SELECT old_name, new_name, is_merge, reason, author, created_at FROM analysis.name_change
WHERE id IN (
    SELECT core.result_id(created_revision, benchmark_id) FROM core.name_change
    WHERE %(id)s IN (benchmark_id, merged_into)
)
ORDER BY id
"""
_WITHDRAWALS = """
SELECT height_system, release, reason, withdrawn_by, withdrawn_at FROM analysis.height_withdrawal
WHERE benchmark = %(name)s ORDER BY id
"""
# Asking for each run in turn uses the key (run, benchmark), and so stays quick with many runs.
_LATEST = f"""
SELECT DISTINCT ON (job, network) job, network, {_HEIGHT}
FROM analysis.run, LATERAL (
    SELECT * FROM analysis.run_height WHERE run_id = run.run_id AND benchmark = %(name)s OFFSET 0
) AS height (height_id, height_run_id)
ORDER BY job, network, run_id DESC
"""
_GRAVITY = """
SELECT gravity_mgal, sd_mgal, 'measured' AS source, created_revision AS revision, NULL::integer AS run_id
FROM analysis.gravity WHERE benchmark = %(name)s
UNION ALL
SELECT gravity_mgal, NULL, 'given', created_revision, NULL
FROM analysis.benchmark WHERE benchmark = %(name)s AND gravity_mgal IS NOT NULL
UNION ALL
SELECT gravity_mgal, sd_mgal, source, NULL, run_id
FROM analysis.run_gravity WHERE benchmark = %(name)s AND run_id = ANY (%(runs)s::integer[])
"""
_CONTROL = """
SELECT network, role, geopotential_gpu, height_m, sd_gpu, sd_m, tide_system, epoch, created_revision AS revision
FROM analysis.control WHERE benchmark = %(name)s ORDER BY network
"""
# A residual is shown only if its run saw the observation as it now is.
_OBSERVATIONS = """
SELECT observation_id, network, line, year, date, from_benchmark, to_benchmark, dh_m, dc_gpu, distance_m,
       created_revision AS revision, tested.*
FROM analysis.observation
LEFT JOIN LATERAL (
    SELECT run_id, residual, unit, t, result.status FROM core.run_residual AS result JOIN core.run USING (run_id)
    WHERE result.observation_id = observation.observation_id AND run_id = ANY (%(runs)s::integer[])
      AND run.revision >= observation.created_revision
    ORDER BY run_id DESC LIMIT 1
) AS tested ON true
WHERE observation_id IN (SELECT observation_id FROM core.observation WHERE %(id)s IN (from_id, to_id))
  AND %(name)s IN (from_benchmark, to_benchmark)
ORDER BY observation_id
"""
_GAUGE_TIES = """
SELECT gauge, date, zero_below_m, sd_m, is_same_zero, created_revision AS revision
FROM analysis.gauge_tie WHERE benchmark = %(name)s ORDER BY gauge, date NULLS FIRST
"""
_GNSS_HEIGHTS = """
SELECT gnss_height_id, network, method, date, frame, ellipsoidal_height_m, sd_m, created_revision AS revision
FROM analysis.gnss_height WHERE benchmark = %(name)s ORDER BY gnss_height_id
"""
_BASELINES = """
SELECT gnss_baseline_id, network, date, from_benchmark, to_benchmark, dh_m, distance_m, created_revision AS revision
FROM analysis.gnss_baseline
WHERE gnss_baseline_id IN (SELECT gnss_baseline_id FROM core.gnss_baseline WHERE %(id)s IN (from_id, to_id))
  AND %(name)s IN (from_benchmark, to_benchmark)
ORDER BY gnss_baseline_id
"""
_ENDED = """
SELECT run_id, cause FROM array_fill(%(id)s::integer, ARRAY[cardinality(%(runs)s::integer[])]) AS marks,
     core.ended_heights(%(runs)s::integer[], marks, marks, core.latest_revision())
"""
_RUNS = """
SELECT run_id, job, network, recipe, revision, sigma0, author, finished_at
FROM analysis.run WHERE run_id = ANY (%(runs)s::integer[]) ORDER BY run_id
"""


def datasheet(connection: Connection, name: str) -> Row:
    """A reader's login gets what is published. The keys are the same for every login."""
    if sheet := datasheet_if_published(connection, name):
        return sheet
    known = [known for (known,) in connection.execute("SELECT benchmark FROM api.benchmark")]
    raise RegistryError(f"No height is published for {name!r}.{suggestions(known, [name]).get(name, '')}")


def datasheet_if_published(connection: Connection, name: str) -> Row | None:
    """As ``datasheet``, but a reader's unknown name gives None, and no search for similar ones."""

    def rows(query: str) -> list[Row]:
        return connection.cursor(row_factory=dict_row).execute(query, keys).fetchall()

    [(sees_all,)] = connection.execute("SELECT has_schema_privilege('analysis', 'USAGE')")
    keys: Row = {"name": name, "id": find_benchmark(connection, name) if sees_all else None}
    marks = rows(_MARK if sees_all else _PUBLISHED_MARK)
    if not marks:
        return None
    unpublished = dict.fromkeys(["foundation", "moved_in", "revision", "retired_in_revision"])
    mark = {**unpublished, **marks[0]}
    keys["name"] = mark["benchmark"]
    published = [_with_position_effect(row) for row in rows(_PUBLISHED)]
    current = [row for row in published if row["is_current"]]
    latest = [_with_position_effect(row) for row in rows(_LATEST)] if sees_all else []
    keys["runs"] = [row["run_id"] for row in current + latest]
    inputs = {
        "name_changes": _NAME_CHANGES,
        "withdrawals": _WITHDRAWALS,
        "gravity": _GRAVITY,
        "control": _CONTROL,
        "observations": _OBSERVATIONS,
        "gnss_heights": _GNSS_HEIGHTS,
        "gnss_baselines": _BASELINES,
        "gauge_ties": _GAUGE_TIES,
        "movement": MOVEMENT,
        "movement_heights": MOVEMENT_HEIGHTS,
    }
    system = registry_crs(connection)
    sheet = {
        **mark,
        "crs": f"EPSG:{system.epsg}",
        "crs_name": system.name,
        "published_only": not sees_all,
        "attributes": mark["attributes"] or {},
        "events": rows(_EVENTS.format(*(("author", "analysis") if sees_all else ("NULL AS author", "api")))),
        "attachments": rows(
            _ATTACHMENTS.format(*(("is_public", "analysis") if sees_all else ("true AS is_public", "api")))
        ),
        "heights": current,
        "superseded_heights": [row for row in published if not row["is_current"]],
        "unpublished_heights": [
            row for row in latest if all(row["run_id"] != p["run_id"] for p in published)
        ],
        **{key: rows(query) if sees_all else [] for key, query in inputs.items()},
    }
    keys["runs"] += [row["run_id"] for row in published]
    sheet["runs"] = rows(_RUNS) if sees_all else []
    keys["runs"] = [row["run_id"] for row in sheet["unpublished_heights"]]
    ended = {row["run_id"]: row["cause"] for row in rows(_ENDED)} if keys["runs"] else {}
    return {**sheet, "notes": _notes(sheet, ended), "alerts": _alerts(sheet)}


def _with_position_effect(height: Row) -> Row:
    """Add how much the height would change if the latitude were off by the position's accuracy."""
    latitude, accuracy_m, effect_m = height.pop("latitude"), height["position_accuracy_m"], None
    if None not in (latitude, accuracy_m, height["height_m"]):
        shifts_m = []
        for moved in (latitude - accuracy_m / _M_PER_DEGREE, latitude):
            shift_m = height_shift_m(moved, "mean", height["tide_system"] or "mean")
            if height["height_type"] == "normal":
                here, there = (NormalPlumbLine(at).mean_gravity_kgal(0.0) for at in (latitude, moved))
                shift_m = shift_m + height["height_m"] * (here / there - 1)
            shifts_m.append(float(shift_m))
        effect_m = abs(shifts_m[0] - shifts_m[1])
    return {**height, "position_effect_m": effect_m}


def _notes(sheet: Row, ended: Mapping[int, str]) -> list[str]:
    notes = []
    if sheet["retired_in_revision"]:
        notes.append(f"This benchmark was retired in revision {sheet['retired_in_revision']}.")
    if sheet["status"] != "good":
        notes.append(f"The mark is reported as {sheet['status'].replace('-', ' ')}.")
    if sheet["moved_in"] is not None:
        notes.append(f"The mark is shown to have moved in {sheet['moved_in']:g}.")
    for height in sheet["heights"] + sheet["unpublished_heights"]:
        notes += height_notes(height, ended.get(height["run_id"]))
    return notes


def height_notes(height: Row, ended_as: str | None = None) -> list[str]:
    notes = []
    which = f"in {height['height_system']}" if "height_system" in height else f"of run {height['run_id']}"
    if height.get("release_note"):
        notes.append(f"{height['height_system']}, release {height['release']}: {height['release_note']}")
    if (height["position_effect_m"] or 0) > _NOTICEABLE_M:
        notes.append(
            f"The height {which} rests on a rough position (±{height['position_accuracy_m']:.0f} m), and may "
            f"be off by {height['position_effect_m'] * 1000:.1f} mm beyond its standard error."
            + (" The mean-tide geopotential number is not affected." * bool(height["geopotential_mean_gpu"]))
        )
    if height.get("is_in_doubt"):
        notes.append(f"The height {which} is IN DOUBT: a height that it was built on has changed or is gone.")
    if ended_as:
        notes.append(f"The height {which} is out of service: the mark has since been {ended_as}.")
    if height["height_m"] is None:
        notes.append(f"The height {which} could not be computed, so only its geopotential number is given.")
    elif height["quality_class"] == "F":
        notes.append(f"The height {which} is in class F: it meets the limits of no class.")
    elif height["is_checked"] is False and not height["is_fixed"]:
        notes.append(f"Nothing checks the height {which}: a blunder in it would not show.")
    return notes


def event_time(event: Mapping[str, Any]) -> str:
    return str(event["date"] or f"{event['year']:.3f}".removesuffix(".999").removesuffix(".000"))


def _alerts(sheet: Row) -> list[Row]:
    """What one must know before building on the mark, the gravest first. At the level ``stop`` it has no height."""
    alerts = []

    def alert(level: str, title: str, text: str) -> None:
        alerts.append({"level": level, "title": title, "text": text})

    def latest(*kinds: str) -> Row:
        found = [event for event in sheet["events"] if event["event"] in kinds]
        return {"event": found[-1]["event"], "when": f" ({event_time(found[-1])})"} if found else {"when": ""}

    status, heights, move = sheet["status"], sheet["heights"], latest("moved", "replaced")
    moved = f"The mark was {move.get('event')}{move['when']}."
    # The last height of each system that has none in service.
    lost = {height["height_system"]: height for height in reversed(sheet["superseded_heights"])}
    lost = {
        name: own for name, own in lost.items() if all(name != height["height_system"] for height in heights)
    }
    if status == "destroyed":
        alert(
            "stop",
            "Destroyed",
            f"The mark is destroyed{latest('destroyed')['when']}. Do not use its earlier heights.",
        )
    elif not heights and "event" in move and any(not own["withdrawn_at"] for own in lost.values()):
        alert(
            "stop", move["event"].capitalize(), f"{moved} It has no valid height until it is measured again."
        )
    elif not heights and lost:
        alert("stop", "Withdrawn", "The mark's height is withdrawn. Do not use its earlier heights.")
    for height in heights:
        if height["is_in_doubt"]:
            alert(
                "caution",
                f"In doubt in {height['height_system']}",
                "Check this height against other marks before you use it.",
            )
    if status in ("damaged", "not-found"):
        words = status.replace("-", " ")
        alert(
            "caution",
            words.capitalize(),
            f"The mark was reported as {words}{latest(status)['when']}. Check it against other marks.",
        )
    for height in heights:
        if height["quality_class"] == "F":
            alert(
                "caution",
                f"Class F in {height['height_system']}",
                "This height meets the limits of no class.",
            )
    if heights:
        for name in sorted(lost):
            alert(
                "caution",
                f"No valid height in {name}",
                "Its earlier heights in that system are out of service.",
            )
        if "event" in move:
            alert(
                "caution",
                f"{move['event'].capitalize()} earlier",
                f"{moved} Heights from before then do not apply.",
            )
    return alerts
