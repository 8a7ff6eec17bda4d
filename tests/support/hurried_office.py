"""Synthetic sheets and field files as a hurried office writes them, all of one small network of known heights."""

from dataclasses import dataclass
from datetime import date

from support.level_files import Dini, Gsi, rec500, translev, walk
from support.workbooks import Cell, struck, workbook

HEIGHTS_M = {"K1": 42.318, "P2": 43.5218, "P3": 43.0797, "K4": 45.0838}
HEIGHTS_M |= {
    "12": 20.0,
    "13": 20.7,
    "14": 21.9,
    "7": 19.2,
    "1": 18.5,
    "2": 18.9,
    "3": 19.6,
    "W1": 42.9,
    "W2": 42.7,
}
LINE = {("K1", "P2"): 900, ("P2", "P3"): 1100, ("P3", "K4"): 1950}
"""The sections that the sheets hold, and their lengths."""
POSITIONS = {"K1": (59.91, 10.7535), "P2": (-33.5, -0.5)}
HEAD = ["from", "to", "dh_m", "distance_km"]
A, B, C = ["K1", "P2", 1.2038, 0.9], ["P2", "P3", -0.4421, 1.1], ["P3", "K4", 2.0041, 1.95]


@dataclass(frozen=True)
class Case:
    kind: str
    files: list
    holds: object
    """The sections, the points or the positions that a right reading stores."""
    options: str = ""
    marks: str = ""
    """The benchmarks that the registry has before."""


def sheet(content, options=""):
    return Case("observations", [content], LINE, options)


def points(content, kind="control", options=""):
    return Case(kind, [content], {"K1", "K4"} if kind == "control" else POSITIONS, options)


def field(kind, files, sections, options="", marks=""):
    texts = [file.text() if hasattr(file, "text") else file for file in files]
    return Case(
        kind, texts, dict.fromkeys(tuple(pair.split("-")) for pair in sections.split()), options, marks
    )


def lines(make, *walks, start_m=None):
    file = make()
    for points in walks:
        walk(file, points, HEIGHTS_M, start_m)
    return file


def monitoring():
    file = Gsi()
    file.start("K1", height_m=42.318)
    file.sight("B", 1, "K1", 1.682, 12)
    file.block("W1", w32=8, w333=1.1, w83=42.9)
    file.block("W2", w32=9, w333=1.3, w83=42.7)
    return file


CASES = {
    "a sum above its rows": sheet(
        "Line;From;To;dh (m);Length (km)\nTotal line 4;K1;K4;2,7658;3,95\n4;K1;P2;1,2038;0,9\n4;P2;P3;-0,4421;1,1\n"
        "4;P3;K4;2,0041;1,95\n"
    ),
    "a sum with no label": sheet(
        "from,to,dh_m,distance_m\nK1,P2,1.2038,900\nP2,P3,-0.4421,1100\nP3,K4,2.0041,1950\nK1,K4,2.7658,3950\n"
    ),
    "a sum labelled in the remarks": sheet(
        "from,to,dh_m,distance_m,remark\nK1,P2,1.2038,900,\nP2,P3,-0.4421,1100,windy\nK1,P3,0.7617,2000,sum so far\n"
        "P3,K4,2.0041,1950,\n"
    ),
    "a Norwegian sum with a rounded figure": sheet(
        "Linje;Fra;Til;Høydeforskjell (m);Lengde (km)\n4;K1;P2;1,2038;0,9\n4;P2;P3;-0,4421;1,1\n4;P3;K4;2,0041;1,95\n"
        "Sum linje 4;K1;K4;2,77;4,0\n"
    ),
    "day headings and a signature": sheet(
        "From,To,dh (m),Dist (m)\nMonday 12 May,,,\nK1,P2,1.2038,900\nP2,P3,-0.4421,1100\n,,,\nTuesday,,,\n"
        "P3,K4,2.0041,1950\n\nLevelled by:,crew 2,,\nChecked:,,,\n"
    ),
    "a second table in other units": sheet(
        "from,to,dh_m,distance_km\nK1,P2,1.2038,0.9\nP2,P3,-0.4421,1.1\n\nfrom,to,dh_mm,distance_m\nP3,K4,2004.1,1950\n"
    ),
    "a second table turned round": sheet(
        "from,to,dh_m,distance_km\nK1,P2,1.2038,0.9\nP2,P3,-0.4421,1.1\nto,from,dh_m,distance_km\nK4,P3,2.0041,1.95\n"
    ),
    "a row put out with slashes": sheet(
        "from\tto\tdh_m\tdistance_km\nK1\tP2\t1.2038\t0.9\n//P2\tP3\t-0.4921\t1.1\nP2\tP3\t-0.4421\t1.1\nP3\tK4\t2.0041\t1.95\n"
    ),
    "a comment with commas after a row": sheet(
        "from,to,dh_m,distance_km\nK1,P2,1.2038,0.9 # rain, wind, traffic\nP2,P3,-0.4421,1.1\n"
        "P3,K4,2.0041,1.95,# new staff\n"
    ),
    "a struck value in xls": sheet(workbook("xls", [HEAD, A, ["P2", "P3", *struck(-0.4921), 1.1], B, C])),
    "hidden rows and a total in ods": sheet(
        workbook(
            "ods", [HEAD, A, ["P2", "P3", -0.4921, 1.1], B, C, ["Total", None, 2.2737, 5.05]], hidden=[2]
        )
    ),
    "one difference in millimetres": sheet(
        "from,to,dh_m,distance_m\nK1,P2,1.2038,900\nP2,P3,-442.1,1100\nP3,K4,2.0041,1950\n"
    ),
    "one length in kilometres": sheet(
        "from,to,dh_m,distance_m\nK1,P2,1.2038,900\nP2,P3,-0.4421,1100\nP3,K4,2.0041,1.95\n"
    ),
    "a cell that is shown in other units": sheet(
        workbook("xlsx", [HEAD, A, ["P2", "P3", -0.4421, Cell(1100, '0" m"')], C])
    ),
    "thousands with points": sheet(
        "from;to;dh_mm;distance_m\nK1;P2;1.203,8;900\nP2;P3;-442,1;1.100\nP3;K4;2.004,1;1.950\n"
    ),
    "thousands with commas": sheet(
        'from,to,dh_m,distance_m\nK1,P2,1.2038,900\nP2,P3,-0.4421,"1,100"\nP3,K4,2.0041,"1,950"\n'
    ),
    "one decimal comma": sheet(
        "from,to,dh_m,distance_m,remark\nK1,P2,1.2038,900,ok\nP2,P3,-0.4421,1100,\nP3,K4,2,0041,1950\n"
    ),
    "decimal commas throughout": sheet(
        "from,to,dh_m,distance_m,line\nK1,P2,1,2038,900\nP2,P3,-0,4421,1100\nP3,K4,2,0041,1950\n"
    ),
    "a header of two rows in a CSV file": sheet(
        "Benchmark;;Height difference (mm);;Length\nFrom;To;Forward;Back;km\nK1;P2;1203,9;-1203,7;0,9\n"
        "P2;P3;-442,0;442,2;1,1\nP3;K4;2004,3;-2003,9;1,95\n"
    ),
    "a header of three rows": sheet(
        workbook(
            "ods",
            [
                ["Levelling, spring"],
                ["Point", None, "Height", "Section"],
                ["from", "to", "difference", "length"],
                [None, None, "[cm]", "[km]"],
                ["K1", "P2", 120.38, 0.9],
                ["P2", "P3", -44.21, 1.1],
                ["P3", "K4", 200.41, 1.95],
            ],
            merged=[(1, 1, 0, 1)],
        )
    ),
    "a list with no header": sheet(
        "K1 P2 900 1.2038\nP2 P3 1100 -0.4421\nP3 K4 1950 2.0041\n", "--header from,to,distance_m,dh_m"
    ),
    "a name typed in three ways": sheet(
        "from,to,dh_m,distance_m\nK1,P2,1.2038,900\np2,P 3,-0.4421,1100\nP3,K4,2.0041,1950\n"
    ),
    "a name with a remark in it": sheet(
        "from,to,dh_m,distance_m\nK1,P2 (new),1.2038,900\nP2,P3?,-0.4421,1100\nP3,K4,2.0041,1950\n"
    ),
    "quotation marks for the same again": sheet(
        workbook("xlsx", [HEAD, A, ['"', "P3", -0.4421, 1.1], ["-//-", "K4", 2.0041, 1.95]])
    ),
    "statistics under control": points(
        "Point;Height (m)\nK1;42,318\nK4;45,0838\nMin;42,318\nMax;45,0838\nAverage;43,70\nn;2\n"
    ),
    "a date under control": points(
        workbook(
            "xlsx",
            [["Point", "Height (m)"], ["K1", 42.318], ["K4", 45.0838], [], ["Printed", date(2025, 5, 12)]],
        )
    ),
    "a page number under control": points("Point,Height (m)\nK1,42.318\nK4,45.0838\nPage,1\n"),
    "angles in columns with their hemispheres": points(
        "Point,Lat deg,Lat min,Lat sec,N/S,Lon deg,Lon min,Lon sec,E/W\n"
        "K1,59,54,36,N,10,45,12.6,E\nP2,33,30,0,S,0,30,0,W\n",
        "benchmarks",
        "--crs EPSG:4326",
    ),
    "angles under a merged heading": points(
        workbook(
            "xls",
            [
                ["Point", "Latitude", None, None, "Longitude"],
                [None, "°", "'", '"', "°", "'", '"'],
                ["COAST"],
                ["K1", 59, 54, 36, 10, 45, 12.6],
                ["P2", -33, 30, 0, "-0", 30, 0],
            ],
            merged=[(0, 0, 1, 3), (0, 0, 4, 6)],
        ),
        "benchmarks",
        "--crs EPSG:4326",
    ),
    "small marks and turning points from 1000": field(
        "dini",
        [
            lines(Dini, "12 1000@20.2 1001@20.5 13 1002@21.3 14"),
            lines(Dini, "14 1000@21 1001@20.1 7 1002@19.9 12"),
        ],
        "12-13 13-14 14-7 7-12",
    ),
    "marks in a row, and one turning point a day": field(
        "gsi",
        [lines(Gsi, "1 2 1000@19.1 3", start_m=100), lines(Gsi, "3 1000@19.9 12", start_m=100)],
        "1-2 2-3 3-12",
        marks="1 2 3 12",
    ),
    "the counter runs through the marks' numbers": field(
        "gsi", [lines(Gsi, "12 1@20.1 2@20.3 13 3@21.2 14")], "12-13 13-14", marks="1 2 3 7 12 13 14"
    ),
    "pegs with letters, used again the next day": field(
        "dini",
        [lines(Dini, "K1 X1@42.8 X2@43.1 P2", start_m=0), lines(Dini, "P2 X1@43.3 X2@43.2 P3", start_m=0)],
        "K1-P2 P2-P3",
    ),
    "an odd number used again": field(
        "dini", [lines(Dini, "K1 4711@42.9 P2", "P3 4711@44.2 K4", start_m=100)], "K1-P2 P3-K4"
    ),
    "the return in a copy of the whole memory": field(
        "gsi", [lines(Gsi, "K1 1@42.9 P2"), lines(Gsi, "K1 1@42.9 P2", "P2 2@43 K1")], "K1-P2"
    ),
    "monitoring from one set-up": field("gsi", [monitoring()], "K1-W1 K1-W2", "--intermediate-sights"),
    "REC 500 in both directions": field("dini", [rec500(lines(Dini, "K1 1@42.9 P2", "P2 2@43 K1"))], "K1-P2"),
    "a level book with a mistyped reading": field(
        "level-book",
        [
            "Point;B.S.;I.S.;F.S.;Rise;Fall;R.L.\nK1;1,682;;;;;42,318\nW1;;1,010;;0,582;;42,900\nCP1;1,9218;;1,400;;0,300;42,600\n"
            "P2;;;1,000;0,9218;;43,5218\n;3,6038;;2,400;1,5038;0,300;\n"
        ],
        "K1-W1 K1-P2",
    ),
    "Translev with a name spaced in two ways": field(
        "lvl",
        [
            translev(((1, "K1"), (2, "P2"), 250512, [0.6, 0.6038])),
            translev(((2, "P 2"), (1, "K1"), 250513, [-0.7, -0.5038])),
        ],
        "K1-P2",
    ),
    "STAR*NET that changes its unit half way": field(
        "starnet",
        [
            "# synthetic\nL K1-P2 1.2038 900 'road\n.UNITS FeetInt\nL P2-P3 -1.450459 3608.9\n.UNITS\n"
            "l P3-K4 2.0041 1950 0.002\n"
        ],
        "K1-P2 P2-P3 P3-K4",
        "--unit m",
    ),
}


def misread(registry, case):
    """What is stored that is not so, and what is so and not stored."""
    if case.kind == "benchmarks":
        rows = registry.rows("SELECT benchmark, latitude, longitude FROM analysis.benchmark")
        stored = {
            (name, round(north or 0, 7), round(east or 0, 7)) for name, north, east in map(dict.values, rows)
        }
        return stored ^ {(name, *position) for name, position in case.holds.items()}
    if case.kind == "control":
        stored = {
            tuple(row.values()) for row in registry.rows("SELECT benchmark, height_m FROM analysis.control")
        }
        return stored ^ {(name, HEIGHTS_M[name]) for name in case.holds}
    query = "SELECT from_benchmark, to_benchmark, dh_m, distance_m FROM analysis.observation"
    stored = [
        (start, end, round(dh_m, 6), length_m if case.kind == "observations" else None)
        for start, end, dh_m, length_m in map(dict.values, registry.rows(query))
    ]
    true = [
        (a, b, round(HEIGHTS_M[b] - HEIGHTS_M[a], 6), length_m) for (a, b), length_m in case.holds.items()
    ]
    return set(stored) ^ set(true) or {row for row in stored if stored.count(row) > 1}


def import_case(registry, case):
    if case.marks:
        registry.load("benchmarks", "\n".join(["benchmark", *case.marks.split()]))
    paths = [registry.folder / f"day{number}" for number in range(1, len(case.files) + 1)]
    for path, content in zip(paths, case.files, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    target = [] if case.kind == "benchmarks" else ["--network", "net", "--create-benchmarks"]
    return registry.invoke("import", case.kind, *paths, *target, *case.options.split())
