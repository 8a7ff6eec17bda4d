"""Finding and calling pg_dump, pg_restore and psql."""

import os
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict

from registry.administration.database import Database
from registry.administration.installations import major_version, program_folders
from registry.errors import RegistryError


def client_folders(major: int) -> list[Path]:
    """Where the client programs of this major version are, and then those of each newer one."""
    versions = {
        folder: major_version(folder / "pg_dump")
        for folder in program_folders("pg_dump")
        if (folder / "pg_dump").exists()
    }
    found = sorted((folder for folder in versions if versions[folder] >= major), key=versions.__getitem__)
    if not found:
        raise RegistryError(
            f"This needs the client programs of PostgreSQL {major} or later, and none were found. "
            f"On Debian and Ubuntu: sudo apt-get install postgresql-client-{major}"
        )
    return found


def login_for(database: Database) -> tuple[list[str], dict[str, str]]:
    """Arguments and an environment. Every account can read a process's arguments, so they hold no password."""
    password = conninfo_to_dict(database.url).get("password")
    environment = {**os.environ, "PGCLIENTENCODING": "UTF8"} | (
        {"PGPASSWORD": str(password)} if password else {}
    )
    return ["--no-password", f"--dbname={database.url_without_password}"], environment
