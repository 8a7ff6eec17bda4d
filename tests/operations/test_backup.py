import re
import stat
import subprocess
import zipfile
from collections import Counter

import psycopg
import pytest

from registry.administration.client_programs import client_folder
from registry.administration.database import Database
from registry.administration.users import add_user
from support.contents import contents
from support.registries import Registry, administer
from support.servers import LoopbackServer
from support.small_network import adjust_and_publish, amend, publish_flat_grid

SCHEMAS = ("core", "queue", "analysis", "api")
ODD_NAME = 'it\'s "odd"; \\ :x'
SERVER_SIDE = """
SELECT rolname, rolcanlogin, rolpassword, rolconnlimit, rolvaliduntil,
       ARRAY(SELECT roleid::regrole::text FROM pg_auth_members WHERE member = role.oid ORDER BY 1) AS member_of,
       ARRAY(SELECT setconfig::text FROM pg_db_role_setting WHERE setrole = role.oid ORDER BY 1) AS settings,
       ARRAY(SELECT has_database_privilege(oid, current_database(), privilege)
             FROM unnest('{CONNECT,CREATE,TEMPORARY}'::text[]) AS privilege) AS rights
FROM pg_authid AS role
WHERE rolname IN ('registry', 'auditor') OR pg_has_role(oid, 'registry_reader', 'MEMBER') AND NOT rolsuper ORDER BY 1
"""


def definitions(registry):
    """Every object, owner, grant and sequence value, as pg_dump words them."""
    with registry.connect() as connection:
        program = client_folder(connection.info.server_version // 10000) / "pg_dump"
    text = subprocess.check_output([program, "--schema-only", registry.url], text=True)
    sequences = registry.rows("SELECT sequencename, last_value FROM pg_sequences ORDER BY 1")
    # A restored chain of AND or OR is written with fewer brackets. psql's own commands hold a random key.
    lines = re.sub("[()]", "", text).splitlines()
    return Counter([*(line for line in lines if not line.startswith("\\")), *map(str, sequences)])


@pytest.fixture(scope="module")
def empty_server(tmp_path_factory):
    with LoopbackServer(tmp_path_factory.mktemp("empty")) as server:
        yield server


def empty_database(server, name, folder):
    administer(server, "CREATE DATABASE {}", name)
    return Registry(server, name, folder)


def test_a_backup_restored_into_an_empty_server_is_the_same(published, empty_server, tmp_path):
    amend(published, 1, 1.003)
    adjust_and_publish(published.load_norway(), "one", network="norway", system="NN2000")
    adjust_and_publish(published, "two", "--note", ODD_NAME)
    published("withdraw", "--system", "SYS", "--release", "two", "--reason", ODD_NAME)
    publish_flat_grid(published, "href", 40)
    published("schedule", "add", "nightly", "adjust", "--network", "net", "--cron", "@daily")
    published("adjust", "--network", "net", "--queue")
    with published.connect() as connection:
        add_user(connection, ODD_NAME, "registry_reader", password="secret", timeout_s=7)
        connection.execute(f"""
            CREATE ROLE auditor LOGIN CONNECTION LIMIT 3 VALID UNTIL '2100-01-01';
            GRANT SELECT ON api.release TO auditor;
            ALTER ROLE auditor IN DATABASE {published.name} SET search_path = "$user", api""")
    file = tmp_path / "heights.backup"
    assert published("db", "backup", file)["runs"] == 3
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    copy = empty_database(empty_server, "copy", tmp_path)
    assert copy("db", "restore", file)["warnings"] == []
    assert contents(copy, SCHEMAS, "rv") == contents(published, SCHEMAS, "rv")
    assert definitions(copy) == definitions(published)
    assert copy.rows(SERVER_SIDE) == published.rows(SERVER_SIDE)
    assert all(copy("verify", run_id)["verified"] for run_id in (1, 2, 3))
    with Database.at(empty_server.url_with_password("copy", ODD_NAME, "secret")).connect() as reader:
        assert reader.execute("SHOW statement_timeout").fetchone() == ("7s",)
    assert adjust_and_publish(copy, "three") == 4
    assert "never overwrites" in copy.refuses("db", "restore", file)


def test_a_bad_backup_restores_nothing_and_an_unused_registry_makes_way(published, remote, tmp_path):
    file, bad = tmp_path / "good", tmp_path / "bad"
    published("db", "add-user", "came_with_backup", "--role", "reader")
    published("db", "backup", file)
    assert "not replaced" in remote.refuses("db", "backup", file)
    whole, before = file.read_bytes(), definitions(remote)
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]):
        bad.write_bytes(damaged)
        assert "damaged" in remote.refuses("db", "restore", bad)
    for name, change, words in [
        ("database.dump", lambda data: data[:-200], "Nothing was restored"),
        (
            "manifest.json",
            lambda data: data.replace(b'"schema": "0', b'"schema": "9'),
            "newer height-registry",
        ),
    ]:
        with zipfile.ZipFile(file) as source, zipfile.ZipFile(bad, "w") as target:
            for member in source.namelist():
                target.writestr(
                    member, change(source.read(member)) if member == name else source.read(member)
                )
        assert words in remote.refuses("db", "restore", bad)
    assert definitions(remote) == before
    assert not remote.rows("SELECT FROM pg_roles WHERE rolname = 'came_with_backup'")
    remote("db", "restore", file)
    assert contents(remote, ["core"]) == contents(published, ["core"])


def test_no_superuser_is_needed(published, empty_server, tmp_path):
    file = tmp_path / "heights.backup"
    file.write_text("An older backup")
    assert "may not" in published.logged_in_as("reader").refuses("db", "backup", file)
    assert file.read_text() == "An older backup"
    assert "Passwords are left out" in published.logged_in_as("analyst")("db", "backup", file)["warnings"][0]

    administer(empty_server, "CREATE ROLE keeper LOGIN CREATEROLE")
    administer(empty_server, "CREATE DATABASE managed OWNER keeper")
    with psycopg.connect(empty_server.url("managed")) as superuser:
        superuser.execute("CREATE EXTENSION postgis")
    managed = Registry(empty_server, "managed", tmp_path, "keeper")
    managed("db", "upgrade")
    managed("db", "add-user", "kept", "--role", "operator")
    managed("db", "restore", file)
    assert contents(managed, ["core"]) == contents(published, ["core"])
    assert adjust_and_publish(managed, "two") == 2
