"""A whole registry in one file, and back.

The file is a ZIP archive of ``database.dump``, in pg_dump's custom format, and ``manifest.json`` with the roles.
"""

import json
import os
import re
import shutil
import subprocess
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from registry.administration.client_programs import client_folder, login_for
from registry.administration.database import Database, schema_revision
from registry.administration.revisions import known_revisions
from registry.administration.saved_roles import read_roles, restoring_sql
from registry.administration.unused import MAKE_WAY, is_in_use
from registry.db.connection import Connection
from registry.errors import RegistryError
from registry.formats.files import replacing

_FORMAT = "height-registry backup 1"
_DUMP, _MANIFEST = "database.dump", "manifest.json"
_CONTENTS = """
SELECT (SELECT count(*) FROM core.revision), (SELECT count(*) FROM core.run), (SELECT count(*) FROM core.release)
"""
# Entries of a dump that only a superuser can restore, and that a registry works without.
_FOR_SUPERUSERS = re.compile(r" (COMMENT - EXTENSION|TABLE DATA public spatial_ref_sys|ACL pg_catalog) ")


@dataclass(frozen=True)
class Backup:
    schema: str
    created_at: str
    revisions: int
    runs: int
    releases: int
    users: int
    warnings: list[str]

    @classmethod
    def of(cls, manifest: dict[str, Any], warnings: list[str]) -> "Backup":
        users = sum(role["login"] for role in manifest["roles"])
        revisions, runs, releases = manifest["contents"]
        return cls(manifest["schema"], manifest["created_at"], revisions, runs, releases, users, warnings)

    def __str__(self) -> str:
        return f"revisions {self.revisions}, runs {self.runs}, releases {self.releases}, users {self.users}"


def back_up(database: Database, path: Path) -> Backup:
    """Save the registry as it is at one moment. Others may go on writing."""
    with database.connect() as connection, connection.transaction():
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        if path.exists() and not is_in_use(connection):
            raise RegistryError(f"The {database} is empty, so {path} was not replaced. Is REGISTRY_URL set?")
        [(snapshot, now)] = connection.execute("SELECT pg_export_snapshot(), now()")
        major = connection.info.server_version // 10000
        manifest = {
            "format": _FORMAT,
            "schema": schema_revision(connection),
            "created_at": now.isoformat(timespec="seconds"),
            "postgresql": major,
            "contents": connection.execute(_CONTENTS).fetchone(),
            **read_roles(connection),
        }
        login, environment = login_for(database)
        dump = [
            f"{client_folder(major)}/pg_dump",
            "--format=custom",
            "--compress=1",
            f"--snapshot={snapshot}",
        ]
        with replacing(path) as draft, tempfile.TemporaryFile("w+") as errors:
            draft.touch(0o600)
            with draft.open("wb") as file:
                with (
                    zipfile.ZipFile(file, "w") as archive,
                    subprocess.Popen(
                        [*dump, *login], stdout=subprocess.PIPE, stderr=errors, env=environment
                    ) as job,
                ):
                    assert job.stdout
                    archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
                    with archive.open(_DUMP, "w", force_zip64=True) as member:
                        shutil.copyfileobj(job.stdout, member)
                file.flush()
                os.fsync(file.fileno())
            if job.returncode:
                errors.seek(0)
                raise RegistryError(f"No backup was written. {errors.read().strip()}")
    has_hashes = manifest["password_hashes"] is not None
    return Backup.of(
        manifest, [] if has_hashes else ["Passwords are left out: only a superuser can save them."]
    )


def _unpack(path: Path, folder: Path) -> dict[str, Any]:
    """The manifest. The dump is written to the folder, and both are checked against their checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest: dict[str, Any] = json.loads(archive.read(_MANIFEST))
            is_known = manifest["format"] == _FORMAT and manifest["schema"] in known_revisions()
            archive.extract(_DUMP, folder)
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError, EOFError, RuntimeError):
        raise RegistryError(f"{path} is damaged, or was not written by registry db backup.") from None
    if not is_known:
        raise RegistryError(f"{path} is from a newer height-registry than this one. Install the newer one.")
    return manifest


def _prelude(connection: Connection, database: Database) -> str:
    if schema_revision(connection) is None:
        return ""
    if is_in_use(connection):
        raise RegistryError(
            f"The {database} holds data, and a restore never overwrites. Restore into an empty database: "
            "set REGISTRY_URL to one, or REGISTRY_HOME to a new folder."
        )
    return MAKE_WAY


def restore(database: Database, path: Path) -> Backup:
    """Restore into an empty database in one transaction, roles included. This login will own the tables."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        manifest = _unpack(path, folder)
        with database.connect_unchecked() as connection:
            prelude = _prelude(connection, database)
            roles, warnings = restoring_sql(connection, manifest)
            is_superuser = connection.info.parameter_status("is_superuser") == "on"
            programs = client_folder(max(manifest["postgresql"], connection.info.server_version // 10000))
        listed = subprocess.run(
            [programs / "pg_restore", "--list", folder / _DUMP], capture_output=True, text=True
        )
        if listed.returncode:
            raise RegistryError(f"{path} cannot be read. {listed.stderr.strip()}")
        entries = [
            line for line in listed.stdout.splitlines() if is_superuser or not _FOR_SUPERUSERS.search(line)
        ]
        (folder / "entries").write_text("\n".join(entries) + "\n")
        script = [f"{programs}/pg_restore", "--no-owner", "--no-tablespaces", "--file=-"]
        _run_script(
            database, programs, prelude + roles, [*script, f"--use-list={folder}/entries", folder / _DUMP]
        )
    if manifest["schema"] != known_revisions()[-1]:
        warnings.append(f"The backup has the older schema {manifest['schema']}. Now run: registry db upgrade")
    return Backup.of(manifest, warnings)


def _run_script(database: Database, programs: Path, prelude: str, script: list[str | Path]) -> None:
    """Feed psql what a program prints. COMMIT is sent only if all of it came, so any death rolls back."""
    login, environment = login_for(database)
    psql = [f"{programs}/psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--set=VERBOSITY=terse", *login]
    with tempfile.TemporaryFile("w+") as errors:
        session = subprocess.Popen(
            psql, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=errors, env=environment
        )
        is_whole = False
        with suppress(BrokenPipeError), session:
            assert session.stdin
            session.stdin.write(f"BEGIN; SET client_min_messages = error;\n{prelude}".encode())
            session.stdin.flush()
            is_whole = subprocess.run(script, stdout=session.stdin, stderr=errors).returncode == 0
            if is_whole:
                session.stdin.write(b"SET client_min_messages = error; ANALYZE; COMMIT;\n")
        if session.wait() or not is_whole:
            errors.seek(0)
            raise RegistryError(f"Nothing was restored. {errors.read().strip()}")
