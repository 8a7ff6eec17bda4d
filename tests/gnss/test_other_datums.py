"""Synthetic GNSS where the registry's datum is old, or a transformation is not exact."""

import numpy as np
import pytest
from pyproj import Transformer

from registry.geodesy.position_system import PositionSystem
from support.gnss import by_benchmark, load_grid_of

CARTESIAN = Transformer.from_pipeline("proj=cart ellps=GRS80")
# EPSG:1618, backwards.
TO_MGI = Transformer.from_pipeline(
    "proj=pipeline step inv proj=helmert x=577.326 y=90.129 z=463.919 rx=5.137 ry=1.474 rz=5.297 s=2.4232 "
    "convention=position_vector step inv proj=cart ellps=bessel"
)


def test_vectors_in_a_registry_on_bessels_ellipsoid(registry):
    xyz_m = np.array(CARTESIAN.transform([15.5, 15.7], [47.5, 47.6], [500, 900]))
    longitude, latitude, _ = TO_MGI.transform(*xyz_m[:, 0])
    registry("db", "crs", "EPSG:4312")
    registry.load(
        "benchmarks", f"benchmark,latitude,longitude,position_accuracy_m\nA,{latitude},{longitude},0.1"
    )
    vector = "from,to,dx_m,dy_m,dz_m,sd_m\nA,B,{},{},{},0.003".format(*xyz_m[:, 1] - xyz_m[:, 0])
    for network, frame in (("stated", ("--frame", "ETRF2000")), ("bare", ())):
        options = ("--network", network, "--create-benchmarks", *frame)
        registry.load("gnss-baselines", vector, *options)
        registry.load("gnss-heights", "benchmark,ellipsoidal_height_m,method\nA,500,campaign", *options)
    run = registry("adjust-gnss", "--network", "stated")
    found = by_benchmark(registry, "run_height", run).loc["B"]
    assert found["height_m"] == pytest.approx(900, abs=0.002)
    assert 0.006 < found["height_sd_m"] < 0.009
    assert registry("verify", run["run_id"])["differences"] == []
    assert "MGI, which is no frame of GNSS" in registry.refuses("adjust-gnss", "--network", "bare")

    registry.load(
        "frames",
        "from_frame,to_frame,from_epoch,to_epoch,tx_m,ty_m,tz_m,scale_ppb,rx_mas,ry_mas,rz_mas,convention\n"
        "MGI,ETRF2000,2002,2002,577.326,90.129,463.919,2423.2,5137,1474,5297,position vector",
    )
    assert "Bessel" in registry.refuses("adjust-gnss", "--network", "stated", "--frame", "MGI")

    text = "benchmark,latitude,longitude,position_accuracy_m\nC,47.5,15.6,0.02\nD,47.5,15.7,30"
    assert "is raised" in " ".join(registry.load("benchmarks", text, "--crs", "EPSG:4258")["warnings"])
    stored = registry.frame("SELECT * FROM analysis.benchmark").set_index("benchmark")["position_accuracy_m"]
    assert 1 <= stored["C"] <= 1.5 and stored["D"] == 30


def test_the_ellipsoid_of_gnss_does_not_make_a_datum_geocentric():
    found = {code: PositionSystem(code, "").is_geocentric for code in (4121, 4312, 4167, 6318)}
    assert found == {4121: False, 4312: False, 4167: True, 6318: True}


def test_the_accuracy_of_a_transformation_is_in_the_standard_errors(registry):
    """EPSG states 30 mm from ITRF2014 to GDA2020."""
    text = "benchmark,latitude,longitude\nA,-30,140\nB,-30.01,140"
    registry.load("benchmarks", text, "--crs", "EPSG:4258")
    options = ("--network", "net", "--frame", "ITRF2014@2024")
    registry.load("gnss-heights", "benchmark,ellipsoidal_height_m,method\nA,100,campaign", *options)
    registry.load("gnss-baselines", "from,to,dh_m,distance_m,sd_m\nA,B,5,1100,0.004", *options)
    load_grid_of(registry, "geoid", "height-reference", 20.0, "--sd-m", 0.01, south=-31.0, west=139.0)

    def sd_m(*options):
        run = registry("adjust-gnss", "--network", "net", "--frame", "GDA2020", *options)
        return by_benchmark(registry, "run_height", run)["height_sd_m"].tolist()

    assert sd_m() == pytest.approx([0.03, np.hypot(0.03, 0.004)])
    and_back = sd_m("--surface", "geoid", "--surface-frame", "ITRF2014")
    assert and_back == pytest.approx([0.01, np.hypot(0.01, 0.004)])
