"""The versions of PostgreSQL on this machine."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from registry.errors import RegistryError

_OLDEST_VERSION = 15
_USUAL_PLACES = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
)
_INSTALL = (
    "Install PostgreSQL 15 or later with PostGIS 3 (Debian and Ubuntu: sudo apt-get install postgresql "
    "postgresql-postgis; macOS: brew install postgresql postgis), or set REGISTRY_URL to a server that has them."
)
_STRANDED = (
    "The local server was made by PostgreSQL {major}, which this machine no longer has with PostGIS. Its data is "
    "untouched, but only that version can read it. Install it beside the newer one (Debian and Ubuntu: "
    "postgresql-{major} and postgresql-{major}-postgis-3), or unpack it anywhere and set REGISTRY_POSTGRES to its bin "
    "folder. Then run: registry db upgrade-server"
)


def program_folders(program: str) -> list[Path]:
    """Where PostgreSQL's programs may be. That of REGISTRY_POSTGRES comes first."""
    folders = [folder for pattern in _USUAL_PLACES for folder in Path("/").glob(pattern)]
    if on_path := shutil.which(program):
        folders.append(Path(on_path).parent if program == "pg_dump" else Path(on_path).resolve().parent)
    if chosen := os.environ.get("REGISTRY_POSTGRES"):
        if not (Path(chosen) / program).exists():
            raise RegistryError(f"REGISTRY_POSTGRES is {chosen}, and that folder has no program {program}.")
        folders.insert(0, Path(chosen).absolute())
    return folders


@cache
def major_version(program: Path) -> int:
    said = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
    return int(match[1]) if (match := re.search(r"\) (\d+)", said)) else 0


@cache
def _share_folders(folder: Path, major: int) -> list[Path]:
    if not (folder / "pg_config").exists():
        return [Path(f"/usr/share/postgresql/{major}"), folder.parent / "share"]
    asked = subprocess.run([folder / "pg_config", "--sharedir"], capture_output=True, text=True)
    return [Path(asked.stdout.strip())]


def _installations() -> Iterator[tuple[int, Path]]:
    """The major version and program folder of each PostgreSQL here that has PostGIS."""
    for folder in program_folders("pg_ctl"):
        major = major_version(folder / "postgres") if (folder / "postgres").exists() else 0
        if major >= _OLDEST_VERSION and any(
            (place / "extension" / "postgis.control").exists() for place in _share_folders(folder, major)
        ):
            yield major, folder


def program_folder(major: int | None = None) -> Path:
    """Where the programs of this major version are. Without one: those of REGISTRY_POSTGRES, or the newest."""
    found = [folder for own, folder in _installations() if major in (None, own)]
    if major and not found:
        raise RegistryError(_STRANDED.format(major=major))
    if not major and (chosen := os.environ.get("REGISTRY_POSTGRES")):
        if Path(chosen).absolute() not in found:
            raise RegistryError(f"REGISTRY_POSTGRES is {chosen}, which is older than 15 or has no PostGIS.")
        return Path(chosen).absolute()
    return found[0] if major else program_folder(newest_version())


def newest_version() -> int:
    if not (versions := [major for major, _ in _installations()]):
        raise RegistryError(f"No PostgreSQL server with PostGIS was found on this machine. {_INSTALL}")
    return max(versions)
