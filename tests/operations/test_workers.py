"""Real workers, as processes."""

import itertools
import signal
from datetime import timedelta

from support.processes import running, wait_until

TASKS = "SELECT * FROM analysis.task ORDER BY task_id"
RUNS = "SELECT array_agg(status ORDER BY run_id) FROM analysis.run"
CANCEL_HEARTBEAT = """
SELECT pg_cancel_backend(pid) FROM pg_stat_activity
WHERE datname = current_database() AND wait_event_type = 'Lock' AND query ~ 'update_heartbeat'
"""


def wait_for_runs(registry, *statuses):
    wait_until(lambda: registry.value(RUNS) == list(statuses), f"the runs are {statuses}")


def test_two_workers_give_one_run_for_each_tick(registry, probe):
    operator = registry.logged_in_as("operator")
    with running(operator, "worker") as first, running(operator, "worker") as second:
        assert all("is working" in worker.stderr.readline() for worker in (first, second))
        operator("schedule", "add", "often", *probe, "--always-new", "--cron", "* * * * * */2")
        wait_until(lambda: (registry.value(RUNS) or []).count("succeeded") >= 3, "three ticks have run")
        operator("schedule", "remove", "often")
        wait_until(lambda: not registry.rows("TABLE analysis.queue"), "the queue is empty")
        for worker in (first, second):
            worker.terminate()
        assert first.wait() == second.wait() == 0
    tasks = registry.rows(TASKS)
    steps = [b["due_at"] - a["due_at"] for a, b in itertools.pairwise(tasks)]
    assert all(step and not step % timedelta(seconds=2) for step in steps)
    # On a busy machine a tick may come while another still waits.
    for task in tasks:
        assert (task["status"], task["attempts"]) == ("succeeded", 1) or "schedule" in task["message"]
    stored = [task["run_id"] for task in tasks if task["run_id"]]
    assert stored == registry.value("SELECT array_agg(run_id ORDER BY run_id) FROM analysis.run")


def test_the_task_of_a_killed_worker_is_taken_up_and_stored_once(registry, probe):
    (registry.folder / "hold").touch()
    registry(*probe, "--queue")
    with running(registry, "worker") as doomed:
        wait_for_runs(registry, "running")
        assert registry.value("SELECT status FROM analysis.queue") == "running"
        doomed.kill()
        wait_for_runs(registry, "failed")
    assert registry.value("SELECT status FROM analysis.queue") == "queued"
    (registry.folder / "hold").unlink()
    with running(registry, "worker", "--once") as heir:
        assert "Task 1 has lost its worker" in heir.communicate()[1]
    [task] = registry.rows(TASKS)
    assert (task["status"], task["attempts"], task["run_id"]) == ("succeeded", 2, 2)
    assert registry.value(RUNS) == ["failed", "succeeded"]


def test_neither_a_long_call_nor_a_cancel_ends_the_heartbeat_and_a_stop_waits_for_it(registry, probe):
    heartbeat = "SELECT last_heartbeat FROM queue.procrastinate_workers"
    registry(*probe, "--block-s", 5, "--queue")
    with running(registry, "worker") as worker:
        wait_for_runs(registry, "running")
        with registry.connect() as connection, connection.transaction():
            connection.execute("SELECT FROM queue.procrastinate_workers FOR UPDATE")
            wait_until(lambda: registry.rows(CANCEL_HEARTBEAT), "a heartbeat is cancelled")
        for _ in range(2):
            before = registry.value(heartbeat)
            wait_until(lambda before=before: registry.value(heartbeat) > before, "the heart beats")
        assert registry.value(RUNS) == ["running"]
        worker.send_signal(signal.SIGINT)
        assert worker.wait() == 0
    assert registry.value(RUNS) == ["succeeded"]


def test_a_job_that_kills_its_process_fails_in_the_end_and_spares_the_worker(registry, probe):
    (registry.folder / "die").touch()
    registry(*probe, "--queue")
    with registry.connect() as connection:
        connection.execute("UPDATE core.task SET attempts = 2")
    with running(registry, "worker", "--once") as worker:
        assert worker.wait() == 0
    [task] = registry.rows(TASKS)
    assert task["status"] == "failed"
    assert "3 times" in task["message"]
    assert registry.value(RUNS) == ["failed"]


def test_a_worker_outlasts_a_crash_of_the_server_and_ends_at_a_newer_schema(remote, probe):
    (remote.folder / "hold").touch()
    remote(*probe, "--queue")
    with running(remote, "worker") as worker:
        wait_for_runs(remote, "running")
        remote.server.stop("immediate")
        (remote.folder / "hold").unlink()
        next(line for line in worker.stderr if "Trying again" in line)
        remote.server.start()
        wait_for_runs(remote, "failed", "succeeded")
        with remote.connect() as connection:
            connection.execute("UPDATE alembic_version SET version_num = '9999'")
        assert "Install the newer height-registry" in worker.stderr.read()
        assert worker.wait() == 1


def test_only_an_operator_can_work(registry):
    assert "registry_operator" in registry.logged_in_as("analyst").refuses("worker", "--once")
