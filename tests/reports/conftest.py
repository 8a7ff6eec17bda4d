import pytest

from support.chromium import chromium
from support.opened_report import OpenedReport


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def opened(browser):
    """Opens a report in Chromium. The test fails if one logs anything or asks for anything."""
    reports = []

    def open_report(path):
        reports.append(OpenedReport(browser, path))
        return reports[-1]

    yield open_report
    for report in reports:
        report.page.close()
        assert report.complaints == []


@pytest.fixture
def report_of(opened):
    """Runs a job, writes its report, opens that, and goes through its maps."""

    def report_of(registry, *job):
        run = registry(*job)
        path = registry.folder / f"run-{run['run_id']}.html"
        registry("report", run["run_id"], "--output", path)
        return run, opened(path).with_every_map_drawn()

    return report_of
