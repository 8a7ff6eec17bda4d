"""Logins with passwords, on a loopback port."""

import subprocess

import psycopg
import pytest

from registry.administration.database import Database
from support.processes import running
from support.registries import Registry
from support.small_network import load_triangle

PASSWORD = "Zq7 'x\";@/%é"
MARK = "Zq7"


def test_users_get_their_role_and_readers_a_timeout(remote):
    def as_user(query):
        with Database.at(remote.server.url(remote.name, name)).connect() as connection:
            return connection.execute(query).fetchone()

    name = 'Åse "x"; DROP ROLE y; --\'%s{}'
    remote("db", "add-user", name, "--role", "reader")
    assert as_user("SHOW statement_timeout") == ("1min",)
    assert "--replace" in remote.refuses("db", "add-user", name, "--role", "operator")
    remote("db", "add-user", name, "--role", "registry_operator", "--replace")
    assert as_user("SELECT current_setting('statement_timeout'), count(*) FROM analysis.run") == ("0", 0)
    remote("db", "add-user", name, "--role", "reader", "--timeout", 1, "--replace")
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        as_user("TABLE analysis.run")
    with pytest.raises(psycopg.errors.QueryCanceled):
        as_user("SELECT pg_sleep(60)")
    for bad, words in [
        ("registry", "no user of"),
        ("registry_analyst", "no user of"),
        ("x" * 64, "63 bytes"),
    ]:
        assert words in remote.refuses("db", "add-user", bad, "--role", "reader", "--replace")


def test_a_password_shows_nowhere(remote, tmp_path):
    arguments = ("db", "add-user", "careful", "--role", "operator", "--password-stdin")
    with running(remote, *arguments, stdin=subprocess.PIPE) as process:
        said = [*process.communicate(PASSWORD + "\n")]
    user = Registry(remote.server, remote.name, tmp_path)
    user.env["REGISTRY_URL"] = remote.server.url_with_password(remote.name, "careful", PASSWORD)
    load_triangle(user)
    for command in [
        ("db", "url"),
        ("db", "status"),
        ("adjust", "--network", "net"),
        ("adjust", "--network", "absent"),
        ("schedule", "add", "nightly", "adjust", "--network", "net", "--cron", "@daily"),
        ("db", "backup", tmp_path / "backup"),
        ("db", "restore", tmp_path / "backup"),
        ("db", "add-user", "another", "--role", "reader"),
        ("serve", "--port", 0),
    ]:
        said.append(user.invoke(*command).output)
    assert (tmp_path / "backup").exists()
    port = remote.server.port
    for url in [
        remote.server.url_with_password(remote.name, "careful", PASSWORD + " wrong"),
        remote.server.url_with_password("absent", "careful", PASSWORD),
        f"postgresql://careful:{MARK}%zz@127.0.0.1:{port}/{remote.name}",
        f"host=127.0.0.1 port={port} user=careful password='{MARK}",
    ]:
        user.env["REGISTRY_URL"] = url
        said += [user.refuses(*command) for command in [("sql", "SELECT 1"), ("worker",), ("db", "upgrade")]]
    tables = remote.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'core'")
    said += [str(remote.rows(f"TABLE core.{table['tablename']}")) for table in tables]
    said.append((remote.server.folder / "server.log").read_text())
    assert 'ALTER ROLE "careful" PASSWORD' in said[-1]
    assert [text for text in said if MARK in text] == []


def test_a_lower_role_takes_every_higher_right_away_or_nothing_changes(remote):
    may_publish = "SELECT pg_has_role('demoted', 'registry_operator', 'MEMBER')"
    demote = ("db", "add-user", "demoted", "--role", "reader", "--replace")
    remote("db", "add-user", "demoted", "--role", "operator")
    with remote.connect() as connection:
        connection.execute("""
            CREATE ROLE granter CREATEROLE; GRANT registry_operator TO granter WITH ADMIN OPTION;
            SET ROLE granter; GRANT registry_operator TO demoted; RESET ROLE;
            CREATE ROLE crew IN ROLE registry_operator ROLE demoted""")
        assert "as a member of crew" in remote.refuses(*demote)
        assert remote.value(may_publish)
        connection.execute("DROP ROLE crew")
    remote(*demote)
    assert not remote.value(may_publish)
