"""Synthetic campaigns in ITRF2014, each at its own epoch, brought to ETRF2000 as Finland's were."""

import numpy as np
import pytest

from support.frames import ITRF2014_TO_ETRF2000, published_height_m
from support.gnss import by_benchmark, load_gnss, load_grid_of, refused_gnss

NET = ("adjust-gnss", "--network", "net")
UPLIFT_M = 0.007
EPOCHS = np.array([2005.58, 2020.5])
AT_OWN_EPOCH_M = np.array(
    [published_height_m(ITRF2014_TO_ETRF2000, 60 + k / 2, 24, 100, epoch) for k, epoch in enumerate(EPOCHS)]
)
IN_1997_M = AT_OWN_EPOCH_M + UPLIFT_M * (1997 - EPOCHS)


@pytest.fixture(scope="module")
def registry(module_registry):
    module_registry.load("benchmarks", "benchmark,latitude,longitude\nA,60,24\nB,60.5,24")
    rows = "A,100,rtk,0.01,itrf2014,2005.58\nB,100,rtk,0.01,EPSG:7912@2020.5,"
    load_gnss(
        module_registry, "heights", f"benchmark,ellipsoidal_height_m,method,sd_m,frame,frame_epoch\n{rows}"
    )
    up = np.reshape([0, 0, UPLIFT_M * 1000], (3, 1, 1))
    load_grid_of(module_registry, "land", "velocity", up, "--sd-mm-per-year", 0.5, west=23.0)
    return module_registry


def heights(registry, run):
    return by_benchmark(registry, "run_height", run)["height_m"].tolist()


def test_to_another_frame_and_then_through_time(registry):
    run = registry(*NET, "--frame", "ETRF2000@1997", "--velocity", "land")
    found = by_benchmark(registry, "run_height", run)
    assert found["height_m"].tolist() == pytest.approx(IN_1997_M, abs=1e-5)
    assert found["height_sd_m"].tolist() == pytest.approx(np.hypot(0.01, 0.0005 * (EPOCHS - 1997)), abs=1e-6)
    assert run["transformations"] == ["ITRF2014 to ETRF2000 (1)"]
    assert registry("verify", run["run_id"])["differences"] == []
    registry("publish", run["run_id"], "--system", "ellipsoidal", "--release", "first")
    assert registry.rows("SELECT datum, epoch FROM api.height_system") == [
        {"datum": "ETRF2000", "epoch": 1997}
    ]


def test_with_no_epoch_each_campaign_keeps_its_own(registry):
    run = registry(*NET, "--frame", "EPSG:7931")
    assert heights(registry, run) == pytest.approx(AT_OWN_EPOCH_M, abs=1e-5)
    assert "epochs 2005.6, 2020.5" in " ".join(run["warnings"])


def test_on_through_a_national_fit_to_a_surface(registry):
    registry.load(
        "frames",
        "from_frame,to_frame,from_epoch,to_epoch,tx_m,ty_m,tz_m,scale_ppb,rx_mas,ry_mas,rz_mas,convention\n"
        "ETRF96,EUREF-FIN,1997,1997,0,0,0,0,0,0,0,position vector\n"
        "ETRF2000@1997,ETRF96,1997,1997,0,0,0.01,0,0,0,0,position vector",
    )
    load_grid_of(registry, "geoid", "height-reference", 20.0, "--gnss-frame", "EUREF-FIN", west=23.0)
    run = registry(*NET, "--frame", "ETRF2000@1997", "--velocity", "land", "--surface", "geoid")
    expected_m = IN_1997_M + 0.01 * np.sin(np.radians([60, 60.5])) - 20
    assert heights(registry, run) == pytest.approx(expected_m, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--frame", "ETRF2014@2000"), "Name a velocity grid"),
        (("--frame", "ETRF2014", "--velocity", "land"), "needs the epoch"),
        (("--frame", "EPSG:4937"), "ETRS89 stands for several frames"),
        (("--frame", "NAD83(2011)"), "PROJ knows no way"),
    ],
)
def test_what_cannot_be_done_exactly(registry, options, cause):
    assert cause in registry.refuses(*NET, *options)


def test_a_date_is_no_epoch_unless_the_user_says_so(registry):
    text = "benchmark,ellipsoidal_height_m,method,sd_m,date\nB,100,rtk,0.01,2020-07-02"
    dated = ("adjust-gnss", "--no-daily-bias", "--frame", "ETRF2014", "--network")
    for network, frame in (("bare", "ITRF2014"), ("dated", "ITRF2014@date")):
        registry.load("gnss-heights", text, "--network", network, "--frame", frame)
    assert "state no epoch" in registry.refuses(*dated, "bare")
    assert registry(*dated, "dated")["frame"].startswith("ETRF2014@2020.50")
    assert "not the code of a frame" in refused_gnss(registry, "heights", text, "--frame", "EPSG:5703")
    both = "benchmark,ellipsoidal_height_m,method,frame_epoch\nB,100,campaign,2019"
    assert "both the epochs" in refused_gnss(registry, "heights", both, "--frame", "IGS20@2020")


def test_campaigns_alone_and_a_point_that_two_of_them_have(registry):
    command = ("adjust-gnss", "--network", "alone", "--frame", "ETRF2014@1997", "--velocity", "land")
    rows = (("A", 100, 2007), ("A", 100.074, 2017), ("B", 50, 2017))
    text = "".join(f"\n{name},{height_m},campaign,0.004,ETRF2014@{year}" for name, height_m, year in rows)
    registry.load(
        "gnss-heights", f"benchmark,ellipsoidal_height_m,method,sd_m,frame{text}", "--network", "alone"
    )
    run = registry(*command, "--weighted-campaign")
    found = by_benchmark(registry, "run_height", run)
    assert found["height_m"].tolist() == pytest.approx([99.932, 49.86], abs=1e-6)
    expected_m = np.hypot([0.004 / 2**0.5, 0.004], [0.0075, 0.01])
    assert found["height_sd_m"].tolist() == pytest.approx(expected_m, abs=1e-6)
    registry("report", run["run_id"], "--output", registry.folder / "alone.html")

    registry.load("gnss-baselines", "from,to,dh_m,distance_m\nA,B,-50,56000", "--network", "alone")
    assert "A cannot be held at the heights of several" in registry.refuses(*command)
