"""Servers like an agency's: on a loopback port, with passwords, and with a standby."""

from urllib.parse import quote

from registry.administration.local_server import LocalServer
from support.processes import free_port


class LoopbackServer(LocalServer):
    """It asks for a password on its port, and logs every statement."""

    def __init__(self, home):
        super().__init__(home)
        self.port = free_port()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop("immediate")

    def url(self, database, user="registry"):
        return super().url(database, user).replace("port=5432", f"port={self.port}")

    def url_with_password(self, database, user, password):
        return (
            f"postgresql://{quote(user, safe='')}:{quote(password, safe='')}@127.0.0.1:{self.port}/{database}"
        )

    def _create(self):
        self._fill()
        with (self.folder / "data" / "postgresql.auto.conf").open("a") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {self.port}\nlog_statement = all\nfsync = off\n"
            )
        (self.folder / "data" / "pg_hba.conf").write_text(
            "local all all trust\nhost replication all 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        )

    def _fill(self):
        super()._create()


class Standby(LoopbackServer):
    def __init__(self, home, primary):
        super().__init__(home)
        self.primary = primary

    def _fill(self):
        source = f"host=127.0.0.1 port={self.primary.port} user=registry"
        self._run("pg_basebackup", "-d", source, "-D", "{}/data", "-R", "--checkpoint=fast", "--no-sync")
