"""Finding and calling pg_dump, pg_restore and psql."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict

from registry.administration.database import Database
from registry.administration.local_server import USUAL_PLACES
from registry.errors import RegistryError


def client_folder(major: int) -> Path:
    """Where the client programs of this major version are, or failing that of the next newer one."""
    folders = [folder for pattern in USUAL_PLACES for folder in Path("/").glob(pattern)]
    if on_path := shutil.which("pg_dump"):
        folders.append(Path(on_path).parent)
    found = []
    for folder in folders:
        if (folder / "pg_dump").exists():
            said = subprocess.run([folder / "pg_dump", "--version"], capture_output=True, text=True).stdout
            if (match := re.search(r"\) (\d+)", said)) and int(match[1]) >= major:
                found.append((int(match[1]), folder))
    if not found:
        raise RegistryError(
            f"This needs the client programs of PostgreSQL {major} or later, and none were found. "
            f"On Debian and Ubuntu: sudo apt-get install postgresql-client-{major}"
        )
    return min(found, key=lambda pair: pair[0])[1]


def login_for(database: Database) -> tuple[list[str], dict[str, str]]:
    """Arguments and an environment. Every account can read a process's arguments, so they hold no password."""
    password = conninfo_to_dict(database.url).get("password")
    environment = {**os.environ, "PGCLIENTENCODING": "UTF8"} | (
        {"PGPASSWORD": str(password)} if password else {}
    )
    return ["--no-password", f"--dbname={database.url_without_password}"], environment
