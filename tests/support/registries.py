"""A registry in a real PostGIS for each test, used as a user would use it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psycopg
from click.testing import CliRunner
from psycopg import sql
from psycopg.rows import dict_row

import registry
from registry.administration.database import Database
from registry.cli.main import cli
from registry.db import bulk
from support import warm_connections

DATA = Path(registry.__file__).parent / "demo" / "data"


class Registry:
    def __init__(self, server, name, folder, user="registry"):
        self.server, self.name, self.folder = server, name, folder
        self.url = server.url(name, user)
        self.env = {"REGISTRY_URL": self.url, "REGISTRY_HOME": str(server.home)}

    def invoke(self, *arguments):
        """Run a command in this process. A traceback fails the test."""
        return CliRunner().invoke(cli(), [str(a) for a in arguments], env=self.env, catch_exceptions=False)

    def __call__(self, *arguments):
        """Run a command that must succeed, and return its JSON."""
        result = self.invoke("--json", *arguments)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    def refuses(self, *arguments):
        """Run a command that must fail, and return its message."""
        result = self.invoke(*arguments)
        assert result.exit_code != 0, result.output
        return result.stderr

    def spawn(self, *arguments, **options):
        """Start a command as a process of its own."""
        command = [sys.executable, "-m", "registry", *map(str, arguments)]
        return subprocess.Popen(command, env=os.environ | self.env, text=True, **options)

    def connect(self):
        return Database.at(self.url).connect()

    def rows(self, query, *parameters):
        with self.connect() as connection:
            return connection.cursor(row_factory=dict_row).execute(query, parameters or None).fetchall()

    def value(self, query, *parameters):
        [row] = self.rows(query, *parameters)
        [value] = row.values()
        return value

    def frame(self, query, *parameters):
        with self.connect() as connection:
            return bulk.read(connection, query, parameters or None)

    def file(self, name, text):
        """Write a file, taking the indentation off its lines."""
        path = self.folder / name
        path.write_text(
            "\n".join(line.strip() for line in text.strip().splitlines()) + "\n", encoding="utf-8"
        )
        return path

    def load(self, kind, text, *options, network="net"):
        """Import a table given as text, creating the benchmarks that it names."""
        if kind in ("control", "observations"):
            options = ("--network", network, "--create-benchmarks", *options)
        return self("import", kind, self.file(f"{kind}.csv", text), *options)

    def load_norway(self):
        self("import", "benchmarks", DATA / "nn2000" / "benchmarks.csv")
        for kind in ("control", "observations"):
            self("import", kind, DATA / "nn2000" / f"{kind}.csv", "--network", "norway")
        return self

    def logged_in_as(self, role):
        """The same registry, through a login that has one role: reader, analyst or operator."""
        with self.connect() as connection:
            if not connection.execute("SELECT FROM pg_roles WHERE rolname = %s", [f"a_{role}"]).rowcount:
                connection.execute(f"CREATE ROLE a_{role} LOGIN IN ROLE registry_{role}")
        return self.as_user(f"a_{role}")

    def as_user(self, login):
        return Registry(self.server, self.name, self.folder, login)


def administer(server, statement, *names):
    warm_connections.close_all()
    with psycopg.connect(server.url("postgres"), autocommit=True) as connection:
        connection.execute(sql.SQL(statement).format(*map(sql.Identifier, names)))


def copy_of_template(server, name, folder, template="migrated"):
    administer(server, "CREATE DATABASE {} TEMPLATE {} STRATEGY FILE_COPY", name, template)
    # A copy does not take over the rights on the database itself.
    administer(server, "REVOKE TEMPORARY ON DATABASE {} FROM PUBLIC", name)
    administer(server, "GRANT TEMPORARY ON DATABASE {} TO registry_analyst", name)
    return Registry(server, name, folder)
