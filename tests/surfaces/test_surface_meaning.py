"""A surface keeps its frame, its height system and its withdrawal, wherever it is used."""

import numpy as np
import pandas as pd
import pytest
import rasterio

from support.small_network import adjust_and_publish, load_triangle
from support.surfaces import (
    FIT,
    converted,
    geoid_m,
    gnss_levelling,
    grid_named,
    import_grid,
    import_set,
    overridden,
    saved,
    synthetic_samples,
)

POINTS = gnss_levelling(synthetic_samples(12).with_values(np.full(12, 0.2)))
ROVER = pd.DataFrame({"latitude": [60.0], "longitude": [10.0], "ellipsoidal_height_m": [140.2]})
MEAN = (*FIT, "--prediction", "trend")


@pytest.fixture
def fit(registry):
    import_grid(registry, "geoid", "geoid", geoid_m)

    def fit(*options, run=registry, **columns):
        import_set(registry, POINTS.assign(**columns), "set", "--again")
        return run(*overridden(MEAN, *options))

    return fit


def warned(done):
    return " ".join(done["warnings"])


def test_the_frame_goes_with_the_surface(registry, fit):
    run = fit(frame="IGS05N")
    caution = "href@1 takes ellipsoidal heights in IGS05N"
    assert caution in warned(registry("publish", run["run_id"], "--system", "H", "--release", "1"))
    assert registry.value("SELECT gnss_frame FROM api.surface") == "IGS05N"
    assert caution in warned(registry("convert", saved(registry, ROVER), "--grid", "href"))
    assert converted(registry, ROVER.assign(frame="igs05n"), "href").height_m[0] == pytest.approx(100)
    other = saved(registry, ROVER.assign(frame="EUREF89"))
    assert "row 2: href@1 is made for the frame IGS05N" in registry.refuses(
        "convert", other, "--grid", "href"
    )

    file = registry.folder / "href.tif"
    assert caution in warned(registry("export", "grid", "href", file))
    with rasterio.open(file) as tiff:
        assert tiff.crs.to_epsg() == 4258
    back = ("import", "grid", file, "--name", "back", "--kind", "height-reference")
    assert "its frame is IGS05N, not EUREF89" in registry.refuses(*back, "--gnss-frame", "EUREF89")
    registry(*back)
    assert grid_named(registry, "back").gnss_frame == "IGS05N"


@pytest.mark.parametrize(
    ("old", "new", "is_refused"),
    [
        ("IGS05N", "EUREF89", True),
        ("IGS05N", None, True),
        (None, "IGS05N", True),
        ("IGS05N", "igs05n", False),
        (None, "EUREF89", False),
        ("ETRS89", "EUREF89", False),
        ("ETRF2014", "EUREF89", True),
    ],
)
def test_an_update_does_not_mix_frames(registry, fit, old, new, is_refused):
    fit(*(("--gnss-frame", old) if old else ()))
    region = registry.file("west.wkt", "POLYGON((5 57, 10 57, 10 63, 5 63, 5 57))")
    update = ("--update", "href", "--region", region)
    if is_refused:
        assert f"its frame is {old or 'ETRS89'}" in fit(*update, run=registry.refuses, frame=new)
    else:
        assert fit(*update, frame=new)["gnss_frame"] == new


def test_points_in_several_frames_are_refused(registry, fit):
    assert "several frames: EUREF89, IGS05N" in fit(run=registry.refuses, frame=["IGS05N", "EUREF89"] * 6)


def test_a_withdrawn_surface_is_used_only_when_its_version_is_named(registry, fit):
    registry("publish", fit()["run_id"], "--system", "H", "--release", "1")
    wrong = fit(height_m=POINTS.height_m - 0.5)
    rover = ("convert", saved(registry, ROVER, "rover.csv"), "--grid")
    assert "The published version is href@1" in warned(registry(*rover, "href"))
    registry("publish", wrong["run_id"], "--system", "H", "--release", "2")
    assert registry(*rover, "href")["warnings"] == []
    registry("withdraw", "--system", "H", "--release", "2", "--reason", "Wrong points")
    withdrawn = "href@2 is withdrawn (Wrong points)"
    assert withdrawn in registry.refuses(*rover, "href")
    assert withdrawn in registry.refuses("export", "grid", "href", registry.folder / "href.gtx")
    assert withdrawn in warned(registry(*rover, "href@2"))
    assert withdrawn in warned(registry(*overridden(MEAN, "--geoid", "href", "--name", "on_it")))
    assert converted(registry, ROVER, "href@1").height_m[0] == pytest.approx(100)


def test_a_surface_is_not_published_as_another_system(registry, fit):
    adjust_and_publish(load_triangle(registry), "one")
    publish = ("publish", fit(height_system="OLD")["run_id"], "--release", "href", "--system")
    assert "its height system is OLD, not SYS" in registry.refuses(*publish, "SYS")
    assert "only in case or spaces" in registry.refuses(*publish, "sys")
    assert "fitted to heights in OLD, and readers are told NEW" in warned(registry(*publish, "NEW"))


def test_a_flag_for_the_length_overrides_a_recipes_in_the_other_form(registry, fit):
    run = fit("--recipe", "fin2005n00", "--alpha-km", 30, "--prediction", "collocation")
    assert run["alpha_km"] == 30


def test_heights_must_fit_a_surface_that_came_first_until_it_is_withdrawn(registry, fit):
    registry("publish", fit(height_tide_system="zero")["run_id"], "--system", "Sys", "--release", "href")
    publish = ("publish", load_triangle(registry)("adjust", "--network", "net")["run_id"], "--release", "1")
    assert "than the surface href of Sys" in registry.refuses(*publish, "--system", "Sys")
    registry("withdraw", "--system", "Sys", "--release", "href", "--reason", "Misspelt")
    assert registry(*publish, "--system", "SYS")["heights"] == 3


def test_an_offset_keeps_the_system_that_it_starts_from(registry):
    def offset(start, *options, run=registry):
        common = POINTS[["benchmark", "latitude", "longitude"]].assign(
            height_from_m=10, height_to_m=10.1, from_height_system=start, height_system="NN2000"
        )
        import_set(registry, common, start)
        return run("fit-surface", "--set", start, "--prediction", "trend", "--name", "shift", *options)

    publish = ("publish", "--grid", "shift", "--system", "NN2000", "--release")
    offset("NN1954")
    registry(*publish, "1")
    file = registry.folder / "shift.tif"
    turned = registry("export", "grid", "shift", file, "--source-crs", "NN2000", "--target-crs", "NN1954")
    assert "labelled EPSG:5941 where shift@1 has EPSG:5776" in warned(turned)
    registry("export", "grid", "shift", file)
    registry("import", "grid", file, "--name", "from_file", "--kind", "offset")
    region = registry.file("west.wkt", "POLYGON((5 57, 10 57, 10 63, 5 63, 5 57))")
    assert "is NN1954, and theirs is N60" in offset(
        "N60", "--update", "from_file", "--region", region, run=registry.refuses
    )
    offset("N60")
    assert "its starting system is N60, not NN1954" in registry.refuses(*publish, "2")


def test_a_derived_height_is_not_used_at_another_position(registry, fit):
    first = fit(height_m=POINTS.height_m.mask(POINTS.index == 0))
    moved = {
        "height_m": POINTS.height_m.mask(POINTS.index == 0),
        "latitude": POINTS.latitude + 0.1 * (POINTS.index == 0),
    }
    assert "of P000 are not those" in fit("--derived-from", first["run_id"], run=registry.refuses, **moved)
