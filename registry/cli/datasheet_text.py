"""A benchmark's datasheet, laid out for a terminal."""

from collections.abc import Callable, Mapping, Sequence
from textwrap import indent
from typing import Any

from registry.cli.output import figures, table
from registry.reports.datasheet import event_time

Row = Mapping[str, Any]
Columns = Mapping[str, Callable[[Row], Any]]


def _number(key: str, form: str, scale: float = 1) -> Callable[[Row], str | None]:
    return lambda row: None if row.get(key) is None else format(row[key] * scale, form)


def _field(key: str) -> Callable[[Row], Any]:
    return lambda row: row.get(key)


def _day(key: str) -> Callable[[Row], str | None]:
    return lambda row: row.get(key) and f"{row[key]:%Y-%m-%d}"


def _kind(row: Row) -> str:
    epoch = None if row["epoch"] is None else f"epoch {row['epoch']:g}"
    tide = row["tide_system"] and f"{row['tide_system']} tide"
    return ", ".join(filter(None, [row["height_type"], tide, epoch, row["datum"]]))


def _source(row: Row) -> str | None:
    when = row["source_date"] or (row["source_year"] and f"{row['source_year']:g}")
    return ", ".join(map(str, filter(None, [row["source"], row["source_method"], when]))) or None


_HEIGHT: Columns = {
    "height_m": _number("height_m", ".4f"),
    "sd_mm": _number("height_sd_m", ".1f", 1000),
    "local_mm": _number("local_sd_m", ".1f", 1000),
    "class": _field("quality_class"),
    "method": lambda row: "fixed" if row["is_fixed"] else row["method"],
    "C_mean_gpu": _number("geopotential_mean_gpu", ".4f"),
    "mm_per_year": _number("velocity_mm_per_year", "+.2f"),
    "run": _field("run_id"),
}
_RELEASE: Columns = {"system": _field("height_system"), "release": _field("release")}
_SECTIONS: Mapping[str, tuple[str, Columns]] = {
    "heights": (
        "Current heights",
        {**_RELEASE, **_HEIGHT, "published": _day("published_at"), "kind": _kind, "source": _source},
    ),
    "superseded_heights": (
        "Superseded and withdrawn heights",
        {
            **_RELEASE,
            **_HEIGHT,
            "published": _day("published_at"),
            "withdrawn": _day("withdrawn_at"),
            "in_service": lambda row: "no" if row["is_out_of_service"] else None,
            "reason": _field("withdrawal_reason"),
        },
    ),
    "events": (
        "Events",
        {
            "id": lambda row: row["event_id"] if row["event_id"] > 0 else None,
            "when": event_time,
            **{key: _field(key) for key in ("event", "reason", "author")},
        },
    ),
    "withdrawals": (
        "Heights withdrawn by themselves",
        {**_RELEASE, "when": _day("withdrawn_at"), "by": _field("withdrawn_by"), "reason": _field("reason")},
    ),
    "name_changes": (
        "Names",
        {
            "when": _day("created_at"),
            "change": lambda row: "{old_name} {0} {new_name}".format(
                "merged into" if row["is_merge"] else "renamed", **row
            ),
            **{key: _field(key) for key in ("reason", "author")},
        },
    ),
    "attachments": (
        "Photos and sketches",
        {
            "id": _field("attachment_id"),
            **{key: _field(key) for key in ("file_name", "caption", "bytes")},
            "public": lambda row: "yes" if row["is_public"] else "no",
        },
    ),
    "unpublished_heights": (
        "Latest heights that are not published",
        {"job": _field("job"), "network": _field("network"), **_HEIGHT, "kind": _kind},
    ),
    "movement": (
        "Movement, by the latest run on each network",
        {
            **{key: _field(key) for key in ("network", "verdict")},
            "mm_per_year": _number("rate_mm_per_year", "+.2f"),
            "sd": _number("rate_sd_mm_per_year", ".2f"),
            "run": _field("run_id"),
            "remark": _field("remark"),
        },
    ),
    "movement_heights": (
        "Heights at each campaign, above the mean of that run's datum",
        {
            "run": _field("run_id"),
            "campaign": _field("campaign"),
            "year": _number("year", ".2f"),
            "height_m": _number("height_m", ".4f"),
            "sd_mm": _number("height_sd_m", ".1f", 1000),
            "shift_mm": _number("shift_mm", "+.1f"),
            "jump_mm": lambda row: row["jump_mm"] and "{jump_mm:+.1f} ± {jump_sd_mm:.1f}".format(**row),
            "bolt": lambda row: "earlier" if row["is_earlier_bolt"] else None,
        },
    ),
    "control": (
        "Control values",
        {
            **{key: _field(key) for key in ("network", "role")},
            **{key: _number(key, ".5f") for key in ("geopotential_gpu", "sd_gpu", "height_m", "sd_m")},
            **{key: _field(key) for key in ("tide_system", "epoch", "revision")},
        },
    ),
    "gauge_ties": (
        "Ties of tide gauges",
        {
            **{key: _field(key) for key in ("gauge", "date")},
            "zero_below_m": _number("zero_below_m", ".4f"),
            "sd_mm": _number("sd_m", ".1f", 1000),
            "zero": lambda row: "as before" if row["is_same_zero"] else None,
            "revision": _field("revision"),
        },
    ),
    "gravity": (
        "Gravity",
        {
            **{key: _number(key, ".2f") for key in ("gravity_mgal", "sd_mgal")},
            **{key: _field(key) for key in ("source", "revision")},
            "used_in_run": _field("run_id"),
        },
    ),
    "observations": (
        "Levelled observations",
        {
            "id": _field("observation_id"),
            **{key: _field(key) for key in ("network", "line")},
            "when": lambda row: row["date"] or row["year"],
            "from": _field("from_benchmark"),
            "to": _field("to_benchmark"),
            **{key: _number(key, "+.5f") for key in ("dh_m", "dc_gpu")},
            "km": _number("distance_m", ".2f", 0.001),
            "residual": _number("residual", "+.4f"),
            "t": _number("t", "+.1f"),
            "status": _field("status"),
            "run": _field("run_id"),
        },
    ),
    "gnss_heights": (
        "GNSS heights",
        {
            "id": _field("gnss_height_id"),
            **{key: _field(key) for key in ("network", "method", "date", "frame")},
            "ellipsoidal_height_m": _number("ellipsoidal_height_m", ".4f"),
            "sd_mm": _number("sd_m", ".1f", 1000),
        },
    ),
    "gnss_baselines": (
        "GNSS baselines",
        {
            "id": _field("gnss_baseline_id"),
            **{key: _field(key) for key in ("network", "date")},
            "from": _field("from_benchmark"),
            "to": _field("to_benchmark"),
            "dh_m": _number("dh_m", "+.4f"),
            "km": _number("distance_m", ".2f", 0.001),
        },
    ),
    "runs": (
        "Runs",
        {
            "run": _field("run_id"),
            **{key: _field(key) for key in ("job", "network", "recipe", "revision")},
            "sigma0": _number("sigma0", ".4f"),
            "author": _field("author"),
            "finished": _day("finished_at"),
        },
    ),
}


def _section(title: str, columns: Columns, rows: Sequence[Row]) -> str:
    cells = {name: [cell(row) for row in rows] for name, cell in columns.items()}
    filled = {name: column for name, column in cells.items() if any(cell is not None for cell in column)}
    return f"{title}\n{indent(table(list(filled), zip(*filled.values(), strict=True)), '  ')}"


def _position(sheet: Row) -> str:
    latitude, longitude, accuracy_m = sheet["latitude"], sheet["longitude"], sheet["position_accuracy_m"]
    if latitude is None:
        return "unknown"
    return (
        f"{abs(latitude):.7f}° {'NS'[latitude < 0]}, {abs(longitude):.7f}° {'EW'[longitude < 0]} ({sheet['crs_name']})"
        + ("" if accuracy_m is None else f", ±{accuracy_m:.10g} m")
    )


def datasheet_text(sheet: Row) -> str:
    facts = {
        "Name": sheet["name"],
        "Aliases": ", ".join(sheet["aliases"]),
        "Position": _position(sheet),
        "Area": sheet["area"],
        "Status": sheet["status"].upper() if sheet["status"] != "good" else "good",
        "Kind": sheet["kind"],
        "Foundation": sheet["foundation"],
        "Description": sheet["description"],
        **{f"[{name}]": value for name, value in sheet["attributes"].items()},
    }
    parts = [f"Benchmark {sheet['benchmark']}\n{indent(figures(facts), '  ')}"]
    if not sheet["heights"]:
        parts.append("It has no current published height.")
    for key, (title, columns) in _SECTIONS.items():
        if sheet[key]:
            parts.append(_section(title, columns, sheet[key]))
        if key == "unpublished_heights" and sheet["notes"]:
            parts.append("\n".join(f"Note: {note}" for note in sheet["notes"]))
    if sheet["published_only"]:
        parts.append("This login sees published data only. Gravity and observations need an analyst's.")
    return "\n\n".join(parts)
