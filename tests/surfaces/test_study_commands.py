"""The four studies, from the command line."""

import numpy as np
import pytest

from support.surfaces import (
    FIT,
    TRUE_MODEL,
    fitted_points,
    geoid_m,
    gnss_levelling,
    import_grid,
    import_set,
    overridden,
    synthetic_samples,
)

POINTS = gnss_levelling(synthetic_samples(200))
NORTHERN = POINTS.latitude > 60


@pytest.fixture(scope="module")
def registry(module_registry):
    import_grid(module_registry, "geoid", "geoid", geoid_m)
    grouped = POINTS.assign(group=np.where(NORTHERN, "north", "south"))
    import_set(module_registry, grouped)
    import_set(module_registry, grouped.assign(height_m=POINTS.height_m + 0.1 * NORTHERN), "stepped")
    return module_registry


def study(registry, name, *options):
    plot = registry.folder / f"{name}.png"
    plot.unlink(missing_ok=True)
    run = registry(*overridden(("study", name, "--set", "set", "--geoid", "geoid", "--plot", plot), *options))
    assert plot.read_bytes().startswith(b"\x89PNG")
    return run


def test_a_sweep_finds_the_planted_parameters_and_agrees_with_a_fit(registry):
    run = study(registry, "sweep", *TRUE_MODEL, "--vary", "alpha-km=3,30,300", "--vary", "noise_m=0.01,0.1")
    assert len(run["cases"]) == 6 and run["best"] == "alpha_km=30, noise_m=0.01"
    assert run["loo_sd_m"] == pytest.approx(registry(*FIT, *TRUE_MODEL)["loo_sd_m"])
    assert registry("verify", run["run_id"])["verified"]


def test_a_sweep_has_defaults_and_takes_recipes(registry):
    assert len(study(registry, "sweep", "--recipe", "href")["cases"]) == 15
    few = ("--exclude", ",".join(POINTS.benchmark[12:]))
    trends = study(registry, "sweep", "--prediction", "trend", *few)["cases"]
    assert [case["note"] is None for case in trends] == [True] * 4 + [False] * 2


def test_held_out_points_are_met_as_excluded_ones_are(registry):
    control = ",".join(POINTS.benchmark[:40])
    run = study(registry, "hold-out", "--control", control)
    excluded = fitted_points(registry, registry(*FIT, "--exclude", control))[:40]
    assert fitted_points(registry, run).residual_m[:40].tolist() == pytest.approx(
        excluded.residual_m.tolist()
    )
    assert run["test_points"] == 40 and run["rms_m"] < 0.6 * run["cases"][0]["rms_m"]


def test_accuracy_grows_with_the_number_of_points(registry):
    run = study(registry, "density", *TRUE_MODEL, "--trend", "cubic")
    cases = run["cases"]
    assert registry("verify", run["run_id"])["verified"]
    assert "Too few points" in cases[0]["note"] and cases[-1]["fit_points"] == 160
    assert cases[-1]["rms_m"] < 0.7 * cases[4]["rms_m"]


def test_a_planted_step_is_found_and_an_absent_one_is_not(registry):
    sides = ("--first", "south", "--second", "north", "--covariance", "markov2")
    assert not study(registry, "step", *sides)["is_significant"]
    run = study(registry, "step", *sides, "--set", "stepped")
    assert run["is_significant"] and abs(run["step_m"] + 0.1) < 2 * run["step_sd_m"] < 0.04


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sweep", "--vary", "colour=red"], "PARAMETER=VALUE,VALUE"),
        (["sweep", "--vary", "noise_m=-1"], "--vary noise_m=-1"),
        (["sweep", "--plot", "a.doc"], ".png"),
        (["hold-out", "--control", "north,south"], "none to fit"),
        (["density", "--count", 190], "only 160 points"),
        (["step", "--first", "north"], "with --second"),
        (["step", "--first", "north", "--second", "north"], "both sides"),
    ],
)
def test_bad_studies_are_refused(registry, arguments, words):
    assert words in registry.refuses("study", *arguments, "--set", "set", "--geoid", "geoid")
