"""The register of staffs. All data is synthetic, and each difference is 1000 m, so that 1 ppm is 1 mm."""

import re

import pytest

from support.level_files import Gsi, level

ADJUST = ("adjust", "--network", "net")
HEAD = "staff,date,staff_scale_ppm,staff_expansion_ppm_per_c,calibration_temperature_c\n"
# Both years have 365 days.
STAFFS = HEAD + "S1,2021-03-01,10,1,20\nS1,2022-03-01,20,,\nS2,2021-03-01,-5,,\n"


def load(registry, columns, *rows, network="net", options=()):
    registry.load("control", "benchmark,height_m\nA,0", network=network)
    lines = [f"A,{network}{k},1000,20,{row}" for k, row in enumerate(rows)]
    text = "\n".join([f"from,to,dh_m,distance_km,{columns}", *lines])
    return registry.load("observations", text, *options, network=network)


def corrections_mm(registry, *options):
    run = registry(*ADJUST, *options)
    query = (
        "SELECT 1000 * (height_m - 1000) AS mm FROM analysis.run_height WHERE run_id = %s AND NOT is_fixed"
    )
    rows = registry.rows(f"{query} ORDER BY benchmark", run["run_id"])
    return pytest.approx([row["mm"] for row in rows], abs=1e-6), "\n".join(run["warnings"])


def test_calibrations_are_interpolated_and_stand_between_the_row_and_the_run(registry):
    registry.load("staffs", STAFFS)
    load(
        registry,
        "staff,date,staff_scale_ppm,temperature_start_c,temperature_end_c",
        "S1,2021-05-13,,,",  # 73 days on: a fifth of the way.
        "S1,2021-05-13,,4,6",
        "S1,2021-05-13,3,4,6",
        "S1,2020-06-01,,,",
        "S1,2030-06-01,,,",
        "S2,,,4,6",
        ",2021-05-13,,,",
    )
    defaults = ("--staff-scale-ppm", 7, "--staff-expansion-ppm-per-c", 2, "--calibration-temperature-c", 10)
    found, warnings = corrections_mm(registry, *defaults)
    assert found == [12, 12 - 15, 3 - 15, 10, 20, -5 - 10, 7]
    assert "1 observation was levelled over 2 years from any calibration of: 'S1'" in warnings


def test_a_corrected_calibration_reaches_its_sections_and_no_others(registry):
    registry.load("staffs", STAFFS)
    load(registry, "staff,date", "S1,2021-03-01", "S1,2022-03-01")
    load(registry, "staff,date", "S2,2021-03-01", network="other")
    for run_id, network in enumerate(("net", "other"), 1):
        registry("adjust", "--network", network)
        registry("publish", run_id, "--system", network, "--release", "one")
    report = registry.load("staffs", STAFFS.replace(",10,", ",14,"))
    assert (report["changed"], report["unchanged"]) == (1, 2)
    stale = registry.rows("SELECT benchmark FROM analysis.stale_height WHERE benchmark <> 'A'")
    assert sorted(row["benchmark"] for row in stale) == ["net0", "net1"]
    assert corrections_mm(registry)[0] == [14, 20]
    assert registry.load("staffs", STAFFS)["revision"] is None
    registry("retire", "calibration", "S1", "2022-03-01", "--reason", "Of another staff")
    assert corrections_mm(registry)[0] == [14, 14]
    assert registry("verify", 1)["verified"]


def test_a_staff_that_the_register_lacks_is_named(registry):
    load(registry, "staff,year", "s1,2021", "S1,")
    found, warnings = corrections_mm(registry)
    assert found == [0, 0] and "no calibration of 's1', 'S1', so 2 observations get no correction" in warnings
    registry.load("staffs", STAFFS)
    assert re.search("need a date(?s:.*)observation 2", registry.refuses(*ADJUST))
    registry("amend", "observation", 2, "--set", "year=2023", "--reason", "Dated")
    assert re.search("no calibration of 's1'(?s:.*)observation 1", registry.refuses(*ADJUST))
    found, warnings = corrections_mm(registry, "--staff-scale-ppm", 4)
    assert found == [4, 20] and "gets the run's 4 ppm" in warnings


@pytest.mark.parametrize("runs", [(), ("--single-runs",)])
def test_stored_rows_get_their_staff_only_on_request(registry, runs):
    """Release 0001 passed over the column, as --ignore does."""
    registry.load("staffs", STAFFS)
    load(registry, "staff,year", "S2,2021", options=("--ignore", "staff", *runs))
    report = load(registry, "staff,year", "S2,2021", options=("--again", *runs))
    assert report["revision"] is None and "--column staff=HEADING" in report["warnings"][-1]
    assert load(registry, "staff,year", "S2,2021", "S2,2022", options=runs)["added"] == 1
    assert corrections_mm(registry)[0] == [0, -5]
    report = load(registry, "staff,year", "S2,2021", "S2,2022", options=("--column", "staff=staff", *runs))
    assert (report["added"], report["changed"], report["unchanged"]) == (0, 1, 1)
    assert corrections_mm(registry)[0] == [-5, -5]


def test_a_field_file_is_told_its_staff(registry):
    (path := registry.folder / "day.gsi").write_text(level(Gsi(), "A 1 2 B", [0.1] * 3).text())
    for options in ((), ("--staff", "S1")):
        registry("import", "gsi", path, "--network", "net", "--create-benchmarks", *options)
    assert registry.rows("SELECT runs, set_ups, staff FROM analysis.observation") == [
        {"runs": 1, "set_ups": 3, "staff": "S1"}
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("S1,2021-03-01,1.000012,,", "row 2: the scale looks like a factor"),
        ("S1,2021-03-01,12,0.8e-6,20", "row 2: the expansion looks like a ratio"),
        ("S1,2021-03-01,12,0.8,", "row 2: an expansion needs calibration_temperature_c"),
        ("S1,2021-03-01,12,,\nS1,2021-03-01,13,,", "row 3: 'S1 on 2021-03-01' is also in row 2"),
        ("S1,2021-03-01,12,,\ns 1,2022-03-01,13,,", "row 3: 's 1' differs from 'S1'"),
        ("S1,2021-03-01,12,,\n〃,2022-03-01,13,,", "row 3: .*ditto mark"),
        ("S1,2201-03-01,12,,", "row 2: .*2201|future"),
        (",,12,,", "row 2: staff is empty"),
    ],
)
def test_what_is_refused(module_registry, rows, cause):
    path = module_registry.file("staffs.csv", HEAD + rows)
    assert re.search(cause, module_registry.refuses("import", "staffs", path))
