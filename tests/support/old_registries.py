"""The database of a release, as an agency would bring it to this version."""

import subprocess
import zipfile

from registry.administration.database import Database
from registry.administration.installations import program_folder
from registry.administration.migrate import upgrade
from support.registries import Registry, administer


def restored(server, release, folder, name):
    """From its backup, and not yet upgraded."""
    administer(server, "CREATE DATABASE {}", name)
    registry = Registry(server, name, folder)
    registry("db", "restore", release / "registry.backup")
    return registry


def in_place(server, release, folder, name):
    """As the release's own migrations built it, with the rows of its backup."""
    administer(server, "CREATE DATABASE {}", name)
    database = Database.on(server, name)
    upgrade(database.connect_unchecked, release.name)
    with database.connect_unchecked() as connection:
        connection.execute("SET session_replication_role = replica")
        connection.execute("DELETE FROM core.quality_class; DELETE FROM core.frame_transformation")
    with zipfile.ZipFile(release / "registry.backup") as backup:
        dump = backup.extract("database.dump", folder)
    options = [
        "--data-only",
        "--disable-triggers",
        "--schema=core",
        "--exit-on-error",
        f"--dbname={database.url}",
    ]
    subprocess.run([program_folder() / "pg_restore", *options, dump], check=True)
    return Registry(server, name, folder)
