"""The report of movement, on a synthetic town with no positions."""

from support.towns import Town


def test_the_report_names_maps_and_plots_the_mark_that_sinks(registry, report_of):
    town = Town.of(2, side=4, every_days=60)
    town.benchmarks.loc[5, "benchmark"] = name = "<b>5</b>"
    town.rate[5] = -40
    town.error_mm[70] += 30
    town.observations.to_csv(path := registry.folder / "town.csv", index=False)
    registry("import", "observations", path, "--network", "town", "--create-benchmarks")
    _, report = report_of(registry, "movement", "--network", "town")
    assert report.text("#verdict h2") == "1 mark moves, and 1 observation is wrong"
    assert report.maps == ["Verdicts", "Rates", "Shifts", "Standard errors"]
    assert report.page.locator(".plot h3").all_text_contents() == [
        "All marks",
        "Rates of the stable marks",
        name,
    ]
    first = report.rows("run_movement")[0]
    assert first["Benchmark"] == name and abs(float(first["Rate mm/yr"].replace("−", "-")) + 40) < 3
