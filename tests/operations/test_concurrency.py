"""Several processes at once."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest

from registry.administration import database as connection_module
from registry.administration.database import Database
from registry.administration.migrate import upgrade
from support.contents import contents
from support.processes import forked, running, wait_until
from support.small_network import adjust_and_publish

WAITING = "SELECT count(*) FROM pg_locks WHERE NOT granted"


def test_runs_verify_although_imports_and_amendments_go_on(registry):
    registry.load_norway()
    [start] = registry.rows("SELECT from_benchmark, dc_gpu FROM analysis.observation WHERE id = 1")
    spurs = [
        registry.file(f"{k}.csv", f"from,to,dc_gpu,sd_gpu\n{start['from_benchmark']},new {k},{k},0.001")
        for k in range(16)
    ]
    amend = ["amend", "observation", "1", "--reason", "Test", "--set"]
    scripts = [
        [
            ["import", "observations", str(file), "--network", "norway", "--create-benchmarks"]
            for file in spurs
        ],
        [[*amend, f"dc_gpu={start['dc_gpu'] + k / 1000}"] for k in range(1, 17)],
        *2 * [4 * [["adjust", "--network", "norway"]]],
    ]
    operator = registry.logged_in_as("operator")
    with ExitStack() as stack:
        for process in [stack.enter_context(forked(operator, *script)) for script in scripts]:
            process.join()
            assert process.exitcode == 0

    assert registry.value("SELECT array_agg(revision ORDER BY revision) FROM analysis.revision") == [
        *range(1, 36)
    ]
    runs = registry.rows("SELECT run_id, revision FROM analysis.run")
    assert len(runs) == 8
    assert len({run["revision"] for run in runs}) > 1
    for run in runs:
        assert registry("verify", run["run_id"])["verified"]


def test_a_polling_reader_sees_one_release_or_another(registry):
    registry.load_norway()
    adjust_and_publish(registry, "0", network="norway")
    registry("amend", "observation", 1, "--set", "sd_gpu=0.5", "--reason", "Test")
    registry("adjust", "--network", "norway")
    state = "SELECT count(*), sum(round(height_m::numeric, 9)) FROM analysis.run_height WHERE run_id = %s"
    whole = [tuple(registry.rows(state, run)[0].values()) for run in (1, 2)]
    assert whole[0] != whole[1]
    poll = """SELECT min(release), max(release), (SELECT max(event) FROM api.event),
                     count(*), sum(round(height_m::numeric, 9)) FROM api.height"""
    seen, done = set(), threading.Event()

    def keep_polling():
        with registry.logged_in_as("reader").connect() as reader:
            while not done.is_set():
                seen.add(reader.execute(poll).fetchone())

    expected = {(str(k), str(k), k + 1, *whole[k % 2]) for k in range(9)}
    with ThreadPoolExecutor() as pool:
        polling = pool.submit(keep_polling)
        try:
            for k in range(9):
                if k:
                    registry("publish", 1 + k % 2, "--system", "SYS", "--release", k)
                wait_until(lambda k=k: len(seen) > k or polling.done(), "the reader has seen it", pause=0.005)
        finally:
            done.set()
        polling.result()
    assert seen == expected


@pytest.mark.parametrize(
    ("stored", "known", "advice"),
    [("9999", [], "Install the newer height-registry"), (None, ["9999"], "registry db upgrade")],
)
def test_a_client_of_another_version_reads_and_does_not_write(published, monkeypatch, stored, known, advice):
    revisions = [*connection_module.known_revisions(), *known]
    monkeypatch.setattr(connection_module, "known_revisions", lambda: revisions)
    with published.connect() as connection:
        connection.execute("UPDATE alembic_version SET version_num = coalesce(%s, version_num)", [stored])
    before = contents(published, ["core"])
    for arguments in [
        ("import", "benchmarks", published.file("new.csv", "benchmark\nZ")),
        ("amend", "observation", 1, "--set", "dh_m=2", "--reason", "Test"),
        ("retire", "observation", 1, "--reason", "Test"),
        ("adjust", "--network", "net"),
        ("adjust", "--network", "net", "--queue"),
        ("publish", 1, "--system", "SYS", "--release", "two"),
        ("withdraw", "--system", "SYS", "--release", "one", "--reason", "Test"),
        ("schedule", "add", "nightly", "adjust", "--network", "net", "--cron", "@daily"),
        ("db", "add-user", "someone", "--role", "reader"),
        ("worker", "--once"),
    ]:
        assert advice in published.refuses(*arguments)
    assert contents(published, ["core"]) == before
    assert len(published("sql", "TABLE api.height")["rows"]) == 3


def test_an_upgrade_waits_for_writers_and_renews_an_outdated_queue(registry, probe):
    registry(*probe, "--queue")
    database = Database.at(registry.url)
    with ThreadPoolExecutor() as pool:
        with database.connect(write=True) as writer:
            writer.execute(
                "COMMENT ON SCHEMA queue IS 'Of another version'; DROP TABLE queue.procrastinate_events"
            )
            assert "registry db upgrade" in registry.refuses("worker", "--once")
            upgrading = pool.submit(upgrade, lambda: psycopg.connect(registry.url))
            wait_until(lambda: registry.value(WAITING), "the upgrade waits")
        upgrading.result()
    with running(registry, "worker", "--once") as worker:
        assert "succeeded as run 1" in worker.communicate()[1]
