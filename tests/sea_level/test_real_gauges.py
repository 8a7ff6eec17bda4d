"""Five Norwegian gauges from PSMSL, against figures that were computed apart from this program."""

import pytest

from registry.demo.norway import publish_norway
from support.gauges import by_gauge, tie

# The tie; the mean of 1996 to 2014 in mm, and in NN2000; the trend of 1960 to 2020, and its error by AR(1).
GAUGES = {
    "tregde": ("D40N0053", 8.7, 7016.1, -0.095, 0.52, 0.17),
    "stavanger": ("B38N0037", 15.7, 6967.4, -0.090, 0.97, 0.19),
    "heimsjo": ("E24N0001", 10.0, 6984.4, -0.071, -0.61, 0.25),
    "bodo": ("K13N0047", 30.2, 6981.1, -0.123, -0.34, 0.32),
    "oslo": ("G35N0034", 11.0, 6983.0, None, -2.21, 0.34),
}


@pytest.mark.outside
def test_the_means_and_trends_of_the_norwegian_gauges(registry, outside):
    with registry.connect() as connection:
        publish_norway(connection, lambda step: None)
    for name, (benchmark, zero_below_m, *_) in GAUGES.items():
        path = outside / "gauges" / f"{name}.rlrdata"
        registry(
            "import", "sea-level", path, "--gauge", name, *tie(benchmark, zero_below_m), "--create-benchmarks"
        )
    registry("import", "sea-level", outside / "gauges" / "oslo_annual.rlrdata", "--gauge", "annual")
    period = ("--first-year", 1996, "--last-year", 2014, "--trend-years", 1960, 2020)
    run = registry("sea-level", "--system", "NN2000", *period)
    found = by_gauge(registry, run)
    for name, (_, _, mean_mm, mean_m, trend, trend_sd) in GAUGES.items():
        assert 1000 * found[name]["mean_above_zero_m"] == pytest.approx(mean_mm, abs=2)
        assert found[name]["mean_m"] == pytest.approx(mean_m, abs=0.002)
        assert found[name]["trend_mm_per_year"] == pytest.approx(trend, abs=0.05)
        # Tregde's sea also varies from decade to decade, which AR(1) of the months does not see.
        assert 0.95 < found[name]["trend_sd_mm_per_year"] / trend_sd < 1.6
    assert found["annual"]["trend_mm_per_year"] == pytest.approx(-2.21, abs=0.05)
    assert (
        registry.value("SELECT code FROM analysis.run_finding WHERE run_id = %s", run["run_id"])
        == "gauge-no-mean"
    )
