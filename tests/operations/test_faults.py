"""kill -9 and crashes of the server, at random moments of real commands.

For many trials on a larger network:
  REGISTRY_FAULT_TRIALS=25 REGISTRY_FAULT_BENCHMARKS=5000 pytest -s tests/operations/test_faults.py
"""

import os
import random
import time
from collections import Counter

import pytest

from registry.administration.database import Database
from registry.scheduling.execution import carry_out
from support.contents import contents
from support.processes import REFUSED, forked, running, wait_until
from support.registries import Registry

TRIALS = int(os.environ.get("REGISTRY_FAULT_TRIALS", "2"))
BENCHMARKS = int(os.environ.get("REGISTRY_FAULT_BENCHMARKS", "2000"))
OTHERS = """
SELECT count(*) FROM pg_stat_activity
WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()
"""


@pytest.fixture(scope="module")
def country(loopback_server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("country")
    Database.on(loopback_server, "country").connect().close()
    registry = Registry(loopback_server, "country", folder)
    registry("simulate", folder, "--benchmarks", BENCHMARKS)
    for kind, options in [("benchmarks", ()), ("gravity", ()), ("control", ("--network", "net"))]:
        registry("import", kind, folder / f"{kind}.csv", *options)
    registry("import", "observations", folder / "observations.csv", "--network", "net")
    registry(
        "publish", registry("adjust", "--network", "net")["run_id"], "--system", "SYS", "--release", "first"
    )
    return registry


def command(registry, action, name):
    return {
        "import": ("import", "observations", registry.folder / "observations.csv", "--network", name),
        "adjust": ("adjust", "--network", "net"),
        "publish": ("publish", 1, "--system", "SYS", "--release", name),
    }[action]


def rows(registry):
    """The rows of every table. A failed run keeps its row, so only those that succeeded count."""
    counts = {table: count for table, (count, _) in contents(registry, ["core"], summed=False).items()}
    return Counter(
        counts | {"core.run": registry.value("SELECT count(*) FROM core.run WHERE status = 'succeeded'")}
    )


def wait_for_connection(registry, process):
    with registry.connect() as watcher:

        def is_connected():
            return watcher.execute(OTHERS).fetchone()[0] or not process.is_alive()

        wait_until(is_connected, "the command connects", pause=0.002)


def rehearse(registry, arguments):
    """The rows that the command adds, and the seconds for which it is connected."""
    before = rows(registry)
    with forked(registry, arguments) as process:
        wait_for_connection(registry, process)
        start = time.monotonic()
        process.join()
        seconds = time.monotonic() - start
        assert process.exitcode == 0
    return rows(registry) - before, seconds


@pytest.mark.parametrize("action", ["import", "adjust", "publish"])
def test_a_fault_leaves_all_or_nothing(country, action):
    whole, seconds = rehearse(country, command(country, action, f"{action} rehearsal"))
    assert whole.total() >= BENCHMARKS
    moments, outcomes = random.Random(action), Counter()
    for fault, trial in ((fault, trial) for fault in ("kill -9", "server stop") for trial in range(TRIALS)):
        arguments, before = command(country, action, f"{action} {fault} {trial}"), rows(country)
        with forked(country, arguments) as process:
            wait_for_connection(country, process)
            # One trial in each equal part of the command's time, and a little past its end.
            time.sleep(1.15 * seconds * (trial + moments.random()) / TRIALS)
            if fault == "kill -9":
                process.kill()
            else:
                country.server.stop("immediate")
            process.join()
        assert process.exitcode in (0, -9 if fault == "kill -9" else REFUSED)
        if fault == "server stop":
            country.server.start()
        wait_until(lambda: not country.value(OTHERS), "the server has noticed")

        after = rows(country)
        assert after in (before, before + whole) and (after != before or process.exitcode)
        assert not country.rows("SELECT FROM analysis.run WHERE status = 'running'")
        outcomes[fault, "none" if after == before else "all"] += 1
        if after == before or action == "adjust":
            country(*arguments)
            assert rows(country) == after + whole
        else:
            country("publish", 1, "--system", "SYS", "--release", f"after {action} {fault} {trial}")
        assert not country.rows("SELECT FROM core.run WHERE status = 'running'")
    print(f"\n{action}, {seconds:.2f} s: {dict(outcomes)}", flush=True)


def test_a_task_is_stored_once_whenever_its_worker_dies(country):
    whole, seconds = rehearse(country, command(country, "adjust", ""))
    moments, attempts, trials = random.Random(0), Counter(), max(TRIALS // 3, 1)
    for trial in range(trials):
        task_id = country("adjust", "--network", "net", "--queue")["task_id"]
        before = rows(country)

        def task(column, task_id=task_id):
            return country.value(f"SELECT {column} FROM analysis.task WHERE task_id = %s", task_id)

        with running(country, "worker"):
            wait_until(lambda: task("attempts"), "it has started", pause=0.05)
            # A worker's process has the job's libraries to load too.
            time.sleep(3 * seconds * (trial + moments.random()) / trials)
        wait_until(lambda: not country.value(OTHERS), "the server has noticed")
        with country.connect() as connection:
            carry_out(connection, task_id, "the heir")
        assert task("status") == "succeeded"
        assert rows(country) == before + whole
        attempts[task("attempts")] += 1
    print(f"\nworker, trials by attempts: {dict(attempts)}")
