"""An uplift grid's kind and standard error, from the import to a converted height."""

import numpy as np
import pytest

from registry.formats.grids.contents import GridFile
from registry.formats.grids.writing import write_grid
from registry.surfaces.grid import Grid
from support.surfaces import (
    FIT,
    converted,
    geoid_m,
    gnss_levelling,
    grid_named,
    import_grid,
    import_set,
    synthetic_samples,
)

IN_2020 = gnss_levelling(synthetic_samples(12).with_values(np.zeros(12)))
ROVERS = IN_2020[["latitude", "longitude", "ellipsoidal_height_m"]]
TO_2020 = (*FIT, "--prediction", "trend", "--gnss-epoch", 2020, "--height-epoch", 1960, "--epoch", 2020)


def absolute_mm_per_year(north, east):
    return 5 + 0.5 * (north - 60) + 0.4 * (east - 10)


def levelled_mm_per_year(north, east):
    return 0.94 * absolute_mm_per_year(north, east)


def import_velocities(registry, name, kind, *options):
    north, east = np.meshgrid([57.0, 63.0], [5.0, 14.0], indexing="ij")
    bands = np.array([0 * north + 1, 0 * north - 1, absolute_mm_per_year(north, east)])
    path = registry.folder / "velocity.tif"
    write_grid(path, GridFile(Grid(57, 5, 6, 9, bands), kind="velocity", unit="mm/yr", band_order="neu"))
    return registry("import", "grid", path, "--name", name, "--kind", kind, *options)


@pytest.fixture(scope="module")
def registry(module_registry):
    """The levelled heights are of 1960, and so 60 years of levelled uplift lower."""
    registry = module_registry
    import_grid(registry, "geoid", "geoid", geoid_m)
    risen_m = 60 * levelled_mm_per_year(IN_2020.latitude, IN_2020.longitude) / 1000
    import_set(registry, IN_2020.assign(height_m=IN_2020.height_m - risen_m))
    import_grid(registry, "levelled", "uplift", levelled_mm_per_year)
    absolute = ("--rate-type", "absolute", "--sd-mm-per-year", 0.5)
    import_grid(registry, "absolute", "uplift", absolute_mm_per_year, *absolute)
    import_grid(
        registry, "apparent", "uplift", lambda *at: levelled_mm_per_year(*at) - 1.5, "--rate-type", "apparent"
    )
    import_velocities(registry, "velocity", "velocity", "--sd-mm-per-year", 0.5)
    import_velocities(registry, "up", "uplift")
    return registry


def test_a_grid_knows_its_kind_of_uplift(registry):
    listed = registry.rows("SELECT name, rate_type FROM analysis.grid")
    assert {row["name"]: row["rate_type"] for row in listed}.items() >= {
        "geoid": None,
        "levelled": "levelled",
        "apparent": "apparent",
        **dict.fromkeys(["absolute", "velocity", "up"], "absolute"),
    }.items()
    registry("export", "grid", "up", registry.folder / "up.tif")
    registry("import", "grid", registry.folder / "up.tif", "--name", "back", "--kind", "uplift")
    assert registry.value("SELECT rate_type FROM analysis.grid WHERE name = 'back'") == "absolute"


@pytest.mark.parametrize(
    "uplift",
    [["levelled"], ["absolute"], ["velocity"], ["up"], ["apparent", "--sea-level-rise-mm-per-year", 1.5]],
    ids=lambda options: options[0],
)
def test_every_kind_of_uplift_gives_the_true_heights(registry, uplift):
    run = registry(*TO_2020, "--uplift", *uplift)
    assert converted(registry, ROVERS, "href").height_m.tolist() == pytest.approx(IN_2020.height_m, abs=2e-5)
    registry("publish", run["run_id"], "--system", "H", "--release", uplift[0])
    in_sql_m = registry.value("SELECT api.convert_height('href', %s, %s, %s)", *ROVERS.iloc[0])
    assert in_sql_m == pytest.approx(IN_2020.height_m[0], abs=2e-5)
    is_absolute = uplift[0] in ("absolute", "velocity", "up")
    assert ("has absolute uplift" in " ".join(run["warnings"])) == is_absolute


@pytest.mark.parametrize("options", [("--geoid-rise-ratio", 0), ("--methods", "0001")])
def test_absolute_uplift_can_still_be_taken_whole(registry, options):
    run = registry(*TO_2020, "--uplift", "velocity", *options)
    too_high_m = 60 * 0.06 * absolute_mm_per_year(IN_2020.latitude, IN_2020.longitude).mean() / 1000
    assert run["misfit_mean_m"] == pytest.approx(-too_high_m, abs=1e-5)


def test_the_error_of_the_rates_grows_with_the_years(registry):
    registry(*TO_2020, "--uplift", "absolute")
    assert converted(registry, ROVERS, "href").surface_sd_m.tolist() == pytest.approx(
        [60 * 0.94 * 0.0005] * 12, abs=2e-5
    )
    unknown = registry(*TO_2020, "--uplift", "levelled")
    assert "has no standard error at 12 points" in " ".join(unknown["warnings"])


def test_apparent_uplift_needs_the_rise_of_the_sea_and_no_other_takes_it(registry):
    assert "Give --sea-level-rise-mm-per-year" in registry.refuses(*TO_2020, "--uplift", "apparent")
    message = registry.refuses(*TO_2020, "--uplift", "levelled", "--sea-level-rise-mm-per-year", 1.5)
    assert "grid of apparent uplift" in message


def test_an_imported_surface_has_the_standard_error_that_it_is_given(registry):
    import_grid(registry, "official", "height-reference", geoid_m)
    assert converted(registry, ROVERS, "official").surface_sd_m.isna().all()
    assert import_grid(registry, "official", "height-reference", geoid_m, "--sd-m", 0.02)["changed"] == 1
    assert import_grid(registry, "official", "height-reference", geoid_m, "--sd-m", 0.02)["revision"] is None
    assert converted(registry, ROVERS, "official").surface_sd_m.tolist() == [0.02] * 12
    assert grid_named(registry, "official@1").sd is None
    registry("publish", "--grid", "official", "--system", "G", "--release", "1")
    assert registry.value("SELECT api.surface_sd('official', 60.1, 10.1)") == pytest.approx(0.02)


def test_another_kind_of_uplift_is_a_new_version(registry):
    import_grid(registry, "mended", "uplift", absolute_mm_per_year)
    assert import_grid(registry, "mended", "uplift", absolute_mm_per_year, "--rate-type", "levelled")[
        "unchanged"
    ]
    assert import_grid(registry, "mended", "uplift", absolute_mm_per_year, "--rate-type", "absolute")[
        "changed"
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["geoid", "--sd-m", 0], "over 0"),
        (["geoid", "--sd-m", "nan"], "--sd-m"),
        (["geoid", "--sd-m", 20], "Check the unit"),
        (["geoid", "--sd-mm-per-year", 0.2], "with --sd-m."),
        (["uplift", "--sd-m", 0.02], "with --sd-mm-per-year"),
        (["uplift", "--sd-mm-per-year", -1], "over 0"),
        (["geoid", "--rate-type", "absolute"], "for a grid of the kind uplift"),
        (["velocity", "--rate-type", "levelled"], "A velocity grid is absolute"),
    ],
)
def test_options_that_do_not_suit_the_grid_are_refused(registry, options, words):
    path = registry.file("small.gri", "59 61 9 11 2 2\n3 4\n1 2")
    assert words in registry.refuses("import", "grid", path, "--name", "bad", "--kind", *options)
