"""A private PostgreSQL server in a folder, made from the system's binaries.

It listens on no port, only on a socket in a folder that other accounts cannot enter.
"""

import fcntl
import hashlib
import os
import pwd
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from registry.errors import RegistryError

_OLDEST_VERSION = 15
_SUPERUSER = "registry"
_LONGEST_SOCKET_FOLDER = 85
USUAL_PLACES = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
)
_SETTINGS = """
listen_addresses = ''
port = 5432
shared_buffers = 512MB
work_mem = 64MB
maintenance_work_mem = 256MB
max_wal_size = 4GB
random_page_cost = 1.1
client_connection_check_interval = 1s
"""
_INSTALL = (
    "Install PostgreSQL 15 or later with PostGIS 3 (Debian and Ubuntu: sudo apt-get install postgresql "
    "postgresql-postgis; macOS: brew install postgresql postgis), or set REGISTRY_URL to a server that has them."
)


def default_home() -> Path:
    if home := os.environ.get("REGISTRY_HOME"):
        return Path(home).expanduser().absolute()
    import platformdirs

    return platformdirs.user_data_path("height-registry")


def _installations() -> Iterator[tuple[int, Path]]:
    """The major version and program folder of each PostgreSQL here that has PostGIS."""
    folders = [folder for pattern in USUAL_PLACES for folder in Path("/").glob(pattern)]
    if on_path := shutil.which("pg_ctl"):
        folders.append(Path(on_path).resolve().parent)
    for folder in folders:
        if not (folder / "postgres").exists():
            continue
        said = subprocess.run([folder / "postgres", "--version"], capture_output=True, text=True).stdout
        major = int(match[1]) if (match := re.search(r"\) (\d+)", said)) else 0
        shared = [Path(f"/usr/share/postgresql/{major}"), folder.parent / "share"]
        if (folder / "pg_config").exists():
            asked = subprocess.run([folder / "pg_config", "--sharedir"], capture_output=True, text=True)
            shared = [Path(asked.stdout.strip())]
        if major >= _OLDEST_VERSION and any(
            (place / "extension" / "postgis.control").exists() for place in shared
        ):
            yield major, folder


def program_folder(major: int | None = None) -> Path:
    """Where the programs of this major version are, or those of the newest."""
    found = sorted(pair for pair in _installations() if major in (None, pair[0]))
    if not found:
        raise RegistryError(
            f"No PostgreSQL {major or 'server'} with PostGIS was found on this machine. {_INSTALL}"
        )
    return found[-1][1]


def _account() -> pwd.struct_passwd | None:
    """PostgreSQL refuses to run as root, so root's server runs under another account."""
    if os.geteuid() != 0:
        return None
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


def _private_folder(folder: Path) -> None:
    account = _account()
    owner = account.pw_uid if account else os.geteuid()
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.is_symlink() or folder.stat().st_uid not in (owner, os.geteuid()):
        raise RegistryError(
            f"{folder} belongs to another account. Set REGISTRY_HOME to a folder of your own."
        )
    folder.chmod(0o700)
    if account:
        os.chown(folder, account.pw_uid, account.pw_gid)


class LocalServer:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.folder = home / "postgres"
        self.socket_folder = self.folder
        if len(os.fsencode(self.folder)) > _LONGEST_SOCKET_FOLDER or "," in str(self.folder):
            digest = hashlib.sha256(os.fsencode(home)).hexdigest()[:16]
            self.socket_folder = Path(tempfile.gettempdir()) / f"height-registry-{digest}"

    def url(self, database: str, user: str = _SUPERUSER) -> str:
        return (
            f"postgresql://{quote(user, safe='')}@/{database}?host={quote(str(self.socket_folder))}&port=5432"
        )

    @property
    def exists(self) -> bool:
        return (self.folder / "data" / "PG_VERSION").exists()

    def is_running(self) -> bool:
        return self.exists and self._run("pg_ctl", "status", "-D", "{}/data", check=False) == 0

    def start(self) -> None:
        """Create the server if there is none, and start it unless it runs."""
        with self.lock():
            _private_folder(self.folder)
            _private_folder(self.socket_folder)
            if not self.exists:
                self._create()
            if not self.is_running():
                sockets = "{}" if self.socket_folder == self.folder else str(self.socket_folder)
                options = f'-k "{sockets}"'
                self._run(
                    "pg_ctl",
                    "start",
                    "-w",
                    "-t",
                    "600",
                    "-D",
                    "{}/data",
                    "-l",
                    "{}/server.log",
                    "-o",
                    options,
                )

    def stop(self, mode: str = "fast") -> bool:
        """Stop the server. Returns whether it was running."""
        running = self.is_running()
        if running:
            self._run("pg_ctl", "stop", "-w", "-t", "600", "-m", mode, "-D", "{}/data")
        return running

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Keep other processes from creating, starting or migrating at the same time."""
        self.home.mkdir(parents=True, exist_ok=True)
        with (self.home / "server.lock").open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def _create(self) -> None:
        # Built under another name, so that an interrupted start leaves no half-made server.
        draft = Path(tempfile.mkdtemp(prefix="draft-", dir=self.folder))
        _private_folder(draft)
        self._run(
            "initdb", "-D", f"{{}}/{draft.name}", "-U", _SUPERUSER, "-A", "trust", "-E", "UTF8", "--no-locale"
        )
        with (draft / "postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS)
        draft.rename(self.folder / "data")

    def _run(self, program: str, *arguments: str, check: bool = True) -> int:
        """Run one of PostgreSQL's programs as the server's account. ``{}`` stands for the server's folder."""
        major = int((self.folder / "data" / "PG_VERSION").read_text()) if self.exists else None
        account = _account()
        handle = os.open(self.folder, os.O_RDONLY)
        # The other account may not pass through root's folders, so it is handed the open folder instead.
        by_handle = account is not None and Path("/proc/self/fd").is_dir()
        folder = f"/proc/self/fd/{handle}" if by_handle else str(self.folder)
        try:
            done = subprocess.run(
                [
                    program_folder(major) / program,
                    *(argument.replace("{}", folder) for argument in arguments),
                ],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                cwd="/",
                env={"PATH": os.defpath, "LC_ALL": "C"},
                pass_fds=[handle] if by_handle else [],
                start_new_session=True,
                user=account.pw_uid if account else None,
                group=account.pw_gid if account else None,
                extra_groups=[] if account else None,
            )
        finally:
            os.close(handle)
        if check and done.returncode:
            log = self.folder / "server.log"
            last_lines = log.read_text(errors="replace").splitlines()[-5:] if log.exists() else []
            raise RegistryError(
                "\n".join([f"The local server in {self.home} failed:", done.stderr.strip(), *last_lines])
            )
        return done.returncode
