from support.gauges import PERIOD, load_gauge, monthly, tie
from support.register import move_in


def test_the_report_of_sea_level(registry, report_of):
    move_in(registry, "benchmark,height_m,height_sd_m,latitude,longitude\nA,3,0.004,60,5\nB,4,0.004,61,5")
    load_gauge(registry, "<b>Quay</b>", monthly(2.1, 3, 1e-5), *tie("A", 5))
    load_gauge(registry, "Pier", monthly(2.2, -1, 1e-5), *tie("B", 6))
    step, level_m = monthly(2)
    load_gauge(registry, "New", (step[:7], level_m[:7]))
    _, report = report_of(registry, "sea-level", "--system", "S", *PERIOD)
    assert report.text("#verdict h2").startswith("Mean sea level is +0.100 to +0.200 m in S")
    assert report.maps == ["Mean sea level", "Trend"]
    quay = report.rows("run_sea_level")[0]
    assert (quay["Gauge"], quay["Mean m"], quay["Trend mm/yr"]) == ("<b>Quay</b>", "0.1000", "3.00")
    assert report.page.locator(".plot h3").all_text_contents()[1:] == ["<b>Quay</b>", "Pier", "New"]
