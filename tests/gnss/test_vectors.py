"""Baselines as geocentric vectors. The networks are synthetic, but for Ghilani's."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from registry.adjustment.vector_positions import height_differences_m, place, shape_of
from support.frames import ITRF2014_TO_ETRF2000, published_xyz_m
from support.gnss import by_benchmark

CASES = Path(__file__).parents[1] / "cases" / "grids"
CARTESIAN = Transformer.from_pipeline("proj=cart ellps=GRS80")
LATITUDE, LONGITUDE = np.array([61.0, 61.2, 61.1, 60.9]), np.array([24.0, 24.1, 24.5, 24.4])
HEIGHT_M = np.array([1500.0, 2100.0, 900.0, 1200.0])
XYZ_M = np.column_stack(CARTESIAN.transform(LONGITUDE, LATITUDE, HEIGHT_M))
START, END = np.array([0, 1, 2, 3, 0, 1]), np.array([1, 2, 3, 0, 2, 3])
VECTOR_M = XYZ_M[END] - XYZ_M[START]
UNKNOWN = np.full(4, np.nan)
COVARIANCE = ["cov_xx_m2", "cov_xy_m2", "cov_xz_m2", "cov_yy_m2", "cov_yz_m2", "cov_zz_m2"]


def load(registry, network, kind, text, *options):
    return registry.load(f"gnss-{kind}", text, "--network", network, "--create-benchmarks", *options)


def vectors(prefix, vector_m=VECTOR_M, **columns):
    ends = {"from": [f"{prefix}{k}" for k in START], "to": [f"{prefix}{k}" for k in END]}
    return pd.DataFrame(ends | dict(zip(("dx_m", "dy_m", "dz_m"), vector_m.T, strict=True)) | columns).to_csv(
        index=False
    )


def heights(registry, *arguments):
    run = registry("adjust-gnss", "--network", *arguments)
    return run, by_benchmark(registry, "run_height", run)


@pytest.fixture(scope="module")
def registry(module_registry):
    module_registry.load("benchmarks", "benchmark,latitude,longitude\nfirst,60,24")
    return module_registry


@pytest.mark.parametrize(
    ("north_m", "accuracy_m"),
    [
        ([0, np.nan, np.nan, np.nan], UNKNOWN),
        ([0, 80, -50, 120], np.array([0.02, 100, 100, 100])),
        ([0, 0, 0, 3000], UNKNOWN),
    ],
    ids=["one position", "rough ones beside a good one", "a wrong one"],
)
def test_the_vectors_carry_the_best_position_to_the_others(north_m, accuracy_m):
    latitude = LATITUDE + np.array(north_m) / 111_400
    longitude = np.where(np.isnan(latitude), np.nan, LONGITUDE)
    known_m = np.r_[UNKNOWN[:3], HEIGHT_M[3]]
    placing = place(shape_of(4, START, END, VECTOR_M), latitude, longitude, accuracy_m, known_m)
    assert height_differences_m(placing.xyz_m[START], VECTOR_M) == pytest.approx(
        HEIGHT_M[END] - HEIGHT_M[START], abs=1e-6
    )
    assert placing.is_stray.tolist() == [error == 3000 for error in north_m]


def test_a_gross_vector_does_not_move_the_points():
    spoilt_m = VECTOR_M + np.outer(np.arange(6) == 4, [40, 0, -20])
    shape = shape_of(4, START, END, spoilt_m)
    assert np.flatnonzero(shape.is_gross).tolist() == [4]
    assert shape.relative_m == pytest.approx(XYZ_M - XYZ_M[0], abs=1e-6)


def test_the_case_and_its_amendments(registry):
    registry("import", "benchmarks", CASES / "enu_marks.csv")
    registry("import", "gnss-heights", CASES / "enu_held.csv", "--network", "case")
    registry("import", "gnss-baselines", CASES / "baselines_xyz.csv", "--network", "case")
    first, found = heights(registry, "case")
    assert found["height_m"].tolist() == pytest.approx([100, 112, 95], abs=0.0001)
    assert found["height_sd_m"]["E2"] == pytest.approx(0.005 * (2 / 3) ** 0.5, rel=0.01)

    turned = registry.file("turned.csv", "from,to,dx_m,dy_m,dz_m\nE2,E1,-894.0062,-678.0766,435.9538")
    assert "does not lead from" in registry.refuses("import", "gnss-baselines", turned, "--network", "case")
    number = registry.value("SELECT min(gnss_baseline_id) FROM analysis.gnss_baseline WHERE network = 'case'")
    amend = ("amend", "gnss-baseline", number, "--reason", "Antenna", "--set")
    stored = "SELECT dh_m, dz_m, round(distance_m) AS m FROM analysis.gnss_baseline WHERE id = %s"
    registry(*amend, "dz_m=445.9538")
    assert registry.rows(stored, number) == [{"dh_m": None, "dz_m": 445.9538, "m": 1207}]
    registry(*amend, "dh_m=12.003")
    assert registry.rows(stored, number) == [{"dh_m": 12.003, "dz_m": None, "m": 1207}]
    assert heights(registry, "case")[1]["height_m"]["E2"] == pytest.approx(112.002, abs=0.0001)
    assert registry("verify", first["run_id"])["differences"] == []


def test_a_rough_position_is_in_the_standard_errors_until_a_good_one_comes(registry):
    up = np.array(CARTESIAN.transform(LONGITUDE[0], LATITUDE[0], HEIGHT_M[0] + 1)) - XYZ_M[0]
    covariance_m2 = 0.001**2 * np.eye(3) + (0.004**2 - 0.001**2) * np.outer(up, up)
    errors = dict(zip(COVARIANCE, covariance_m2[np.triu_indices(3)], strict=True))
    load(registry, "rough", "baselines", vectors("R", **errors))
    load(registry, "rough", "heights", "benchmark,ellipsoidal_height_m,method\nR0,1500,campaign")
    assert "none of these points has one" in registry.refuses("adjust-gnss", "--network", "rough")

    position = "benchmark,latitude,longitude,position_accuracy_m\nR0,{},24,{}"
    registry.load("benchmarks", position.format(61 - 20 / 111_400, 20))
    run, found = heights(registry, "rough")
    tilt_m = 20 * np.linalg.norm(XYZ_M[1] - XYZ_M[0]) / 6_385_000
    assert abs(found["height_m"]["R1"] - 2100) == pytest.approx(tilt_m, rel=0.05)
    assert found["height_sd_m"]["R1"] == pytest.approx(tilt_m, rel=0.01)
    assert "placed only to 20.0 m" in " ".join(run["warnings"])

    registry.load("benchmarks", position.format(61, 0.02))
    _, found = heights(registry, "rough")
    assert found["height_m"].tolist() == pytest.approx(HEIGHT_M, abs=1e-6)
    assert found["height_sd_m"]["R1"] == pytest.approx(0.004 / 2**0.5, rel=0.01)


def test_vectors_in_a_global_frame_on_positions_in_the_registrys(registry):
    """The positions are 0.9 m from those in ITRF2014, which would tilt these heights by 3 mm."""
    in_itrf_m = 2 * XYZ_M - published_xyz_m(ITRF2014_TO_ETRF2000, XYZ_M, 2024.5)
    registry.load("benchmarks", "benchmark,latitude,longitude,position_accuracy_m\nG0,61,24,0.02")
    text = vectors("G", in_itrf_m[END] - in_itrf_m[START], date="2024-07-02")
    load(registry, "global", "baselines", text, "--frame", "IGS14@date")
    load(
        registry,
        "global",
        "heights",
        "benchmark,ellipsoidal_height_m,method,frame\nG0,1500,campaign,ETRF2000",
    )
    assert heights(registry, "global", "--frame", "EPSG:7931")[1]["height_m"].tolist() == pytest.approx(
        HEIGHT_M, abs=1e-5
    )
    again = vectors("G", VECTOR_M + 0.002, date="2024-07-03")
    assert load(registry, "global", "baselines", again)["warnings"] == []


@pytest.mark.outside
def test_ghilanis_network_against_gama_in_three_dimensions(registry, outside):
    def tags(text):
        return dict(re.findall(r"<([\w-]+) *>\s*([^<\s]+)\s*</", text))

    given, adjusted = (
        (outside / "vectors" / f"ghilani_gnss{end}.xml").read_text() for end in ("", "_adjusted")
    )
    rows = [
        [*map(tags(text).get, ("from", "to", "dx", "dy", "dz"))]
        + [float(mm2) * 1e-6 for mm2 in re.findall(r"<flt>(.*?)</flt>", text)]
        for text in re.findall(r"(?s)<obs>.*?</obs>", given)
    ]
    table = pd.DataFrame(rows, columns=["from", "to", "dx_m", "dy_m", "dz_m", *COVARIANCE])
    points = {(found := tags(text))["id"]: found for text in re.findall(r"(?s)<point>.*?</point>", adjusted)}
    held = pd.DataFrame(
        [(name, points[name]["b-given"], points[name]["l-given"], points[name]["h-given"]) for name in "AB"],
        columns=["benchmark", "latitude", "longitude", "ellipsoidal_height_m"],
    ).replace(r"(?<=\d)-", " ", regex=True)
    registry.load("benchmarks", held.iloc[:, :3].to_csv(index=False))
    load(registry, "ghilani", "heights", held.iloc[:, [0, 3]].assign(method="campaign").to_csv(index=False))
    load(registry, "ghilani", "baselines", table.to_csv(index=False))
    _, found = heights(registry, "ghilani", "--standard-errors", "apriori")
    for name in "CDEF":
        assert found["height_m"][name] == pytest.approx(float(points[name]["h-adjusted"]), abs=0.0004)
        # Gama's are in mm², and scaled by its variance factor.
        sd_m = (float(points[name]["cuu"]) / 0.500536) ** 0.5 / 1000
        assert found["height_sd_m"][name] == pytest.approx(sd_m, rel=0.004)
