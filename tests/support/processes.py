"""Waiting for other processes, and making sure that they end."""

import multiprocessing
import os
import socket
import subprocess
import time
from contextlib import contextmanager

import click

from registry.cli.main import cli

REFUSED = 3
"""How a forked command exits after a message. A traceback gives 1."""

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        "pytest",
        "registry.jobs.levelling.adjust.job",
        "registry.imports.observations",
        "registry.scheduling.execution",
    ]
)


def wait_until(condition, what, seconds=90, pause=0.05):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(pause)
    return found


@contextmanager
def running(registry, *arguments, **options):
    """A command as a process, which is killed at the end if it still runs."""
    process = registry.spawn(*arguments, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options})
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def _run_commands(environment, commands):
    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for arguments in commands:
        try:
            cli().main(arguments, standalone_mode=False)
        except click.ClickException as refusal:
            refusal.show()
            raise SystemExit(REFUSED) from None


@contextmanager
def forked(registry, *commands):
    """Commands in turn, in a process that has its libraries loaded already and so starts at once."""
    words = [[str(word) for word in arguments] for arguments in commands]
    process = _FORKS.Process(target=_run_commands, args=(registry.env, words))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
