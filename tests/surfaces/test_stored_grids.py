"""Grids in the database: importing, versions, and what a run records."""

from dataclasses import replace

import numpy as np
import pytest

from registry.db.grids import grid_row, stored_grid
from registry.errors import RegistryError
from registry.running import runner, verify
from registry.running.grids import load_grid
from registry.running.job import Context, Job, JobParameters, Result


def gravsoft(registry, corner, name="grid.gri"):
    return registry.file(name, f"59 61 9 11 2 2\n3 4\n{corner} 2")


def test_a_run_gets_the_version_of_its_revision_and_names_it(registry):
    for corner in (1, 5):
        registry("import", "grid", gravsoft(registry, corner), "--name", "g", "--kind", "geoid")
    listed = registry.rows("SELECT * FROM analysis.grid ORDER BY version")
    assert [(row["version"], row["is_latest"], row["north"]) for row in listed] == [
        (1, False, 61),
        (2, True, 61),
    ]
    with registry.connect() as connection:
        context = Context(connection, 1)
        assert load_grid(context, "g", ["geoid"]).sample(59, 9) == 1
        assert context.inputs == {"grid:g": {"name": "g", "version": 1, "sha256": listed[0]["sha256"]}}
        assert context.subjects == {"grid:g"}
        assert load_grid(Context(connection, 2), "g", ["geoid"]).sample(60, 10) == 3.5
        assert load_grid(Context(connection, 2), "g@1", ["geoid"]).sample(60, 10) == 2.5
        for revision, name, kind, words in [
            (0, "g", "geoid", "did not exist in revision 0"),
            (2, "g@3", "geoid", "no version 3"),
            (2, "h", "geoid", "no grid 'h'. There are: g."),
            (2, "g", "uplift", "is of the kind geoid"),
        ]:
            with pytest.raises(RegistryError, match=words):
                load_grid(Context(connection, revision), name, [kind])


def test_the_same_values_are_no_new_version_and_a_name_keeps_its_kind(registry):
    options = ("--name", "g", "--kind", "geoid")
    assert registry("import", "grid", gravsoft(registry, 1), *options, "--dry-run")["revision"] is None
    assert registry("import", "grid", gravsoft(registry, 1), *options)["revision"] == 1
    assert registry("import", "grid", gravsoft(registry, 1), *options)["already_in_revision"] == 1
    assert registry("import", "grid", gravsoft(registry, "1.00"), *options)["unchanged"] == 1
    path = gravsoft(registry, 1)
    assert "Give it another name" in registry.refuses(
        "import", "grid", path, "--name", "g", "--kind", "offset"
    )
    [warning] = registry("import", "grid", path, "--name", "u", "--kind", "uplift")["warnings"]
    assert "it is mm/yr" in warning and "--unit" in warning
    assert "marks a version" in registry.refuses("import", "grid", path, "--name", "g@2", "--kind", "geoid")
    assert registry.value("SELECT count(*) FROM analysis.grid") == 2


def test_a_job_stores_a_grid_that_later_jobs_load_and_verify_compares(registry, monkeypatch):
    operator = registry.logged_in_as("operator")
    operator("import", "grid", gravsoft(registry, 1), "--name", "u", "--kind", "uplift", "--unit", "mm/yr")
    factor = [2.0]

    def compute(context, parameters):
        grid = load_grid(context, "u", ["uplift"])
        scaled = replace(grid, values=grid.values * factor[0])
        return Result({}, {"run_grid": grid_row("u", "uplift", scaled, sd=grid)})

    for module in (runner, verify):
        monkeypatch.setattr(module, "load_job", lambda name: Job(JobParameters, compute))
    with operator.connect() as connection:
        first, _ = (runner.run_job(connection, "scale", {}).run_id for _ in range(2))
        latest = stored_grid(connection, "u")
        assert (latest.version, latest.sample(61, 11), latest.sd.sample(61, 11)) == (3, 16, 8)
        factor[0] = np.nextafter(2, 3)
        assert verify.verify(connection, first).differences == []
        factor[0] = 2.001
        assert verify.verify(connection, first).differences == [
            "run_grid: nodes differs in 4 values, by up to 0.004"
        ]


@pytest.mark.outside
@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("no_kv_HREF2018B_NN2000_EUREF89.tif", ["height-reference"], [39.1041, 45.0065, 31.1315]),
        ("HREF2018B_NN2000_EUREF89.bin", ["height-reference"], [39.1041, 45.0065, 31.1315]),
        ("no_kv_HREF2018B_NN54_NN2000.tif", ["offset"], [0.1578, -0.0940, -0.1216]),
        ("nkgrf03vel.01", ["velocity", "--unit", "mm/yr"], [4.8628, 1.4940, 2.4552]),
        ("NKG2016_lev.tif", ["uplift", "--unit", "mm/yr"], [4.6434, 1.5117, 2.5038]),
    ],
)
def test_spot_values_of_real_grids(module_registry, outside, file, options, expected):
    module_registry("import", "grid", outside / "grids" / file, "--name", file, "--kind", *options)
    with module_registry.connect() as connection:
        grid = load_grid(Context(connection, 99), file, [options[0], "uplift"])
    assert grid.sample([59.91, 60.39, 69.65], [10.75, 5.32, 18.96]) == pytest.approx(expected, abs=6e-5)
