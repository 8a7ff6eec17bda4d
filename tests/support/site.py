"""A synthetic town whose marks are in every state that the public site must show."""

import io
import json

import pandas as pd
from PIL import Image

from support.register import PLAIN, adjust, publish, record

ODD = """<img src=x onerror=alert(1)>"'&{{7*7}}"""
AWKWARD = ["12/7 B", "Ærø-Å 5", "a/../b", "50%?#x", ODD]
"""Identifiers that an address or a page could mangle."""
FULL = "FULL"
"""A mark with more of everything than a page holds."""
SLOPE = "59 61 9 11 2 2\n42 43\n40 41"
"""A surface of 40 m at 59° N, 9° E, which rises 1 m a degree northward and 0.5 m eastward."""
_REFERENCE = ("--kind", "height-reference", "--gnss-frame", "EUREF89")
SQUARE = [[[9.9, 59.9], [10.1, 59.9], [10.1, 60.1], [9.9, 60.1], [9.9, 59.9]]]


def _csv(rows):
    return pd.DataFrame(rows).to_csv(index=False)


def _move_in(registry, system, rows, *kind):
    publish(registry, registry.load("heights", _csv(rows), *(kind or PLAIN), "--again"), system=system)


def _attach(registry, benchmark, name, content, *options):
    (file := registry.folder / name).write_bytes(content)
    registry("attach", benchmark, file, *options)


def _photo(shade):
    Image.new("RGB", (400, 300), (shade, 140, 110)).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def site_town(registry):
    """The marks stand 0.001° apart on a line northward from 60° N, 10° E, in the order of ``names``."""
    names = ["GOOD", "GONE", "MOVED", "PULLED", "BENT", "DOUBT", "ROUGH", "RETIRED", "VAGUE", FULL, *AWKWARD]
    marks = {
        name: {"benchmark": name, "latitude": round(60 + k / 1000, 3), "longitude": 10}
        for k, name in enumerate([*names, "SECRET"])
    }
    marks["GOOD"] |= {"name": "Tromsø gamle kirke", "aliases": "old 1|k-9", "kind": "bolt"}
    marks["GOOD"] |= {"description": "Synthetic. A brass bolt in the north wall, 0.4 m above the ground."}
    marks["VAGUE"] |= {"aliases": "K9"}
    marks["SECRET"] |= {"name": "Hemmelig kirke", "aliases": "old 2"}
    marks[FULL] |= {
        "description": "A long way round the barn. " * 35,
        "aliases": "|".join(f"f{k}" for k in range(90)),
    }
    marks[ODD] |= {"name": ODD, "description": ODD, "kind": ODD, "aliases": f"{ODD}2"}
    marks["NOWHERE"] = {"benchmark": "NOWHERE"}
    registry.load("benchmarks", _csv(marks.values()))
    area = {
        "type": "Feature",
        "properties": {"name": "Østby"},
        "geometry": {"type": "Polygon", "coordinates": SQUARE},
    }
    registry(
        "import",
        "areas",
        registry.file("areas.geojson", json.dumps({"type": "FeatureCollection", "features": [area]})),
    )

    heights = {
        name: {"benchmark": name, "height_m": 12.34567, "sd_mm": 4, "class": "A", "year": 1990}
        for name in [*names, "NOWHERE"]
    }
    del heights["DOUBT"]
    heights["ROUGH"] |= {"sd_mm": 60, "class": "F"}
    heights["VAGUE"] |= {"sd_mm": None, "class": None}
    heights[ODD] |= {"source": ODD}
    _move_in(registry, "OLD", [heights[name] | {"height_m": 12.1} for name in ("GOOD", FULL)])
    _move_in(registry, "NEW", heights.values(), *PLAIN, "--epoch", 2000)
    _move_in(registry, ODD, [heights[name] | {"height_m": 52.5} for name in (ODD, FULL)])
    for k in range(4):
        _move_in(registry, "OLD", [heights[FULL] | {"height_m": 12.101 + k / 1000}])
        registry("record", FULL, "found", "--date", 2000 + k, "--reason", "Seen. " * 30, "--public")

    registry.load(
        "observations", "from,to,dh_m,sd_m,year\nPULLED,DOUBT,1,0.001,2001\nDOUBT,PULLED,-1,0.001,2001"
    )
    publish(registry, adjust(registry, "--system", "NEW"), system="NEW")
    registry("withdraw", "--system", "NEW", "--benchmark", "PULLED", "--reason", "A secret reason")
    for benchmark, event in [
        ("GONE", "destroyed"),
        ("MOVED", "moved"),
        ("BENT", "damaged"),
        (FULL, "damaged"),
    ]:
        record(registry, benchmark, event)
    registry("record", ODD, "found", "--date", "2020", "--reason", ODD, "--public")
    registry("retire", "benchmark", "RETIRED", "--reason", "A secret reason")

    _attach(registry, "GOOD", "wall.png", _photo(90), "--public", "--caption", "From the road")
    _attach(registry, "GOOD", "garden.png", _photo(91))
    _attach(registry, ODD, "page.html", b"%PDF-<script>alert(1)</script>", "--public", "--caption", ODD)
    for k in range(4):
        _attach(registry, FULL, f"{k}.png", _photo(40 * k), "--public", "--caption", "The barn. " * 20)
    registry(
        "import", "grid", registry.file("href.gri", SLOPE), "--name", "href", *_REFERENCE, "--sd-m", 0.012
    )
    registry("publish", "--grid", "href", "--system", "NEW", "--release", "href", "--note", ODD)
    registry(
        "import", "grid", registry.file("flat.gri", "59 61 9 11 2 2\n7 7\n7 7"), "--name", "href", *_REFERENCE
    )
    shift = registry.file("shift.gri", "59 61 9 11 2 2\n0.25 0.25\n0.25 0.25")
    registry("import", "grid", shift, "--name", "old/new Ø", "--kind", "offset")
    registry("publish", "--grid", "old/new Ø", "--system", "NEW", "--release", "shift", "--area", "Østby")
    return registry
