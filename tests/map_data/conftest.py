import itertools

import pytest

from support.map_data import write_gtx
from support.registries import copy_of_template


class Converting:
    """A reader of a registry with the offset ``shift``, from NN1954 to NN2000, and the surface ``href``.

    ``framed`` is the same surface for ETRF2000.
    """

    def __init__(self, owner):
        folder, self.owner, self._numbers = owner.folder, owner, itertools.count()
        self.shift, self.href = write_gtx(folder / "shift.gtx", 0.2), write_gtx(folder / "href.gtx", 40)
        owner("import", "grid", self.shift, "--name", "unnamed", "--kind", "offset")
        codes = ("--source-crs", "EPSG:5776", "--target-crs", "EPSG:5941")
        owner("export", "grid", "unnamed", folder / "shift.tif", *codes)
        owner("import", "grid", folder / "shift.tif", "--name", "shift", "--kind", "offset")
        owner("import", "grid", self.href, "--name", "href", "--kind", "height-reference")
        owner(
            "import",
            "grid",
            self.href,
            "--name",
            "framed",
            "--kind",
            "height-reference",
            "--crs",
            "EPSG:7931",
        )
        for name in ("shift", "href", "framed"):
            owner("publish", "--grid", name, "--system", "NN2000", "--release", name)
        self.reader = owner.logged_in_as("reader")

    def __call__(self, source, *options, grid="shift", output=None):
        """The new file. The source must be as it was."""
        before, output = source.read_bytes(), output or source.with_stem(f"new{next(self._numbers)}")
        login = self.owner if grid == "unnamed" else self.reader
        self.said = login("convert", source, "--grid", grid, "--output", output, *options)
        assert source.read_bytes() == before
        return output

    def refuses(self, source, *options, grid="shift", output=None):
        """The message. Nothing may be left behind."""
        before, login = set(source.parent.iterdir()), self.owner if grid == "unnamed" else self.reader
        message = login.refuses(
            "convert", source, "--grid", grid, "--output", output or source.with_stem("no"), *options
        )
        assert set(source.parent.iterdir()) == before
        return " ".join(message.split())


@pytest.fixture(scope="session")
def convert(server, tmp_path_factory):
    return Converting(copy_of_template(server, "map_data", tmp_path_factory.mktemp("grids")))
