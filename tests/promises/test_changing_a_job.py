"""A job changes from one release to the next, and what was stored before still holds."""

from dataclasses import dataclass, replace
from typing import Annotated

import pandas as pd
import pytest

from registry.formats.tables.columns import ReadOptions
from registry.imports import importing
from registry.running import catalogue
from registry.running.job import Earlier, Job, JobParameters, Result
from support.small_network import load_triangle


class First(JobParameters):
    size: float = 1.0


class Second(JobParameters):
    former_names = {"size": "size_m"}  # noqa: RUF012
    size_m: float = 1.0
    doubled: Annotated[bool, Earlier(False)] = True


def first(context, parameters):
    row = {"stretch": 1, "status": "flagged", "test": "t", "unit": "m", "route": "A to B", "observations": 1}
    return Result({"value": parameters.size, "route": "A to B"}, {"run_stretch": pd.DataFrame([row])})


def second(context, parameters):
    """A corrected method, other words, and a figure, a column and a table more."""
    stretch = first(context, First()).tables["run_stretch"].assign(route="from A to B", outlier=0.5)
    tests = pd.DataFrame([{"line": "L", "dof": 1, "is_flagged": False}])
    summary = {"value": parameters.size_m * (1 + parameters.doubled), "route": "from A to B", "more": 1}
    return Result(summary, {"run_stretch": stretch, "run_line_test": tests})


@pytest.fixture
def install(monkeypatch):
    def install(job):
        entry = type("Entry", (), {"load": lambda self: job, "module": "registry.wording"})()
        monkeypatch.setitem(catalogue.installed_jobs(), "own", entry)

    return install


SECOND = Job(Second, second, wording=frozenset({"route"}))


def test_an_old_run_verifies_by_its_own_method_and_old_names_keep_working(registry, install):
    install(Job(First, first))
    registry("own", "--size", 3)
    install(SECOND)
    assert registry("verify", 1)["verified"]
    assert registry("own", "--size", 3)["value"] == registry("own", "--size-m", 3)["value"] == 6
    assert registry("own", "--recipe", registry.file("old.toml", "size = 5"))["value"] == 10
    assert registry("verify", 2)["verified"]
    assert "only one of them" in registry.refuses("own", "--size", 3, "--size-m", 4)


def test_a_change_that_is_not_declared_fails(registry, install):
    install(Job(First, first))
    registry("own")
    install(replace(SECOND, wording=frozenset()))
    assert "route" in registry.invoke("verify", 1).stdout
    install(Job(First, lambda context, parameters: first(context, First(size=2))))
    assert "value is stored as 1.0" in registry.invoke("verify", 1).stdout


@pytest.mark.parametrize(
    "loss", ["UPDATE core.run_height SET height_sd_m = NULL", "DELETE FROM core.run_residual"]
)
def test_a_column_or_table_that_was_lost_is_not_taken_for_a_later_one(registry, loss):
    load_triangle(registry)("adjust", "--network", "net")
    with registry.connect() as connection:
        connection.execute(f"SET session_replication_role = replica; {loss}")
    assert registry.invoke("verify", 1).exit_code == 1


def test_a_new_option_changes_a_fingerprint_only_where_it_is_given(monkeypatch):
    @dataclass(frozen=True)
    class Later(ReadOptions):
        header_rows: int = 1

    def fingerprint(read, **more):
        return importing.fingerprint("control", "0" * 64, {"network": "net", **more}, read)

    before = fingerprint(ReadOptions())
    monkeypatch.setattr(importing, "ReadOptions", Later)
    assert fingerprint(Later()) == fingerprint(Later(), epoch=None, single_runs=False, ignored=()) == before
    assert len({before, fingerprint(Later(header_rows=2)), fingerprint(Later(), offset=0)}) == 3
