"""The first promise: a program written against a release keeps working."""

import hashlib

import click
import pytest

from support.public_surface import command_of, commands, public_surface
from support.stories import NEXT, RELEASES, call, lines, released, tell


def recorded(release):
    return set((release / "surface.txt").read_text(encoding="utf-8").splitlines())


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    """This also shows that every command of every release's story still succeeds."""
    folder = tmp_path_factory.mktemp("story")
    try:
        yield public_surface(folder, tell(NEXT, folder))
    finally:
        call(folder, "db", "stop")


@pytest.mark.parametrize("release", released(), ids=lambda folder: folder.name)
def test_every_released_name_is_still_there(surface, release):
    assert sorted(recorded(release) - surface) == []


def test_every_new_name_is_recorded(surface):
    new = surface.difference(*map(recorded, released()))
    advice = "If this is meant, run: PYTHONPATH=tests python tests/promises/record.py tests/releases/next"
    assert sorted(new ^ recorded(NEXT)) == [], advice


def test_the_stories_call_every_command():
    called = {
        tuple(command_of([word for word in words if word.islower()])) for words in lines(NEXT) if words[1:]
    }
    offered = {path for path, command in commands() if not isinstance(command, click.Group)}
    # These two take long or never end. Their own tests pin what they print.
    assert offered - called == {("demo",), ("serve",)}


def test_the_record_of_a_release_is_unchanged():
    listed = dict(line.split()[::-1] for line in (RELEASES / "released.sha256").read_text().splitlines())
    found = {
        path.relative_to(RELEASES).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for release in released()
        for path in release.rglob("*.*")
    }
    assert found == listed
