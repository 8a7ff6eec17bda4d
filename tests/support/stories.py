"""The stories in tests/releases: commands, one to a line, as a user's program would call them.

A line may start with LOGIN=NAME or DATABASE=NAME, or with ! if the command must fail. WAIT lets a second pass.
"""

import json
import shlex
import shutil
import time
from contextlib import chdir
from pathlib import Path

import psycopg
from click.testing import CliRunner

from registry.cli.main import cli

RELEASES = Path(__file__).parents[1] / "releases"
NEXT = RELEASES / "next"


def released():
    return sorted(RELEASES.glob("[0-9]*"))


def up_to(release):
    """Each story goes on from those of the releases before it."""
    return [folder for folder in [*released(), NEXT] if folder.name <= release.name]


def lines(release):
    texts = [(folder / "story.txt").read_text(encoding="utf-8") for folder in up_to(release)]
    return [words for line in "\n".join(texts).splitlines() if (words := shlex.split(line, comments=True))]


def copy_files(release, folder):
    for earlier in up_to(release):
        if (earlier / "files").is_dir():
            shutil.copytree(earlier / "files", folder, dirs_exist_ok=True)


def call(folder, *words, url=None):
    """A command, on the local server in the folder."""
    env = {"REGISTRY_HOME": str(folder / "home"), "REGISTRY_URL": url}
    with chdir(folder):
        return CliRunner().invoke(cli(), ["--json", *words], env=env, catch_exceptions=False)


def local_url(folder, login="registry", database="registry"):
    url = json.loads(call(folder, "db", "url").stdout)["url"]
    return url.replace("registry@/registry", f"{login}@/{database}")


def tell(release, folder):
    """Carry out a story in the folder. Gives the words and the JSON of each command that printed some."""
    copy_files(release, folder)
    printed = []
    for words in lines(release):
        (key, _, value), url = words[0].partition("="), None
        if key == "WAIT":
            time.sleep(1)
            continue
        if key == "DATABASE":
            with psycopg.connect(local_url(folder), autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {value}")
        if value:
            url = local_url(folder, **{key.lower(): value})
        arguments = words[bool(value) or key == "!" :]
        result = call(folder, *arguments, url=url)
        assert (result.exit_code != 0) == (key == "!"), f"registry {shlex.join(arguments)}\n{result.output}"
        if result.stdout and not result.exit_code:
            printed.append((arguments, json.loads(result.stdout)))
    return printed
