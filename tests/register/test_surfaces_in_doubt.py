"""Levelling, a surface fitted to it, and heights from GNSS read off that surface. All data is synthetic."""

import pytest

from support.gnss import load_gnss, load_grid_of
from support.register import heights, publish, record, said

WHY = ("--reason", "A test")
FIT = (
    "fit-surface",
    "--set",
    "set",
    "--system",
    "S",
    "--geoid",
    "geoid",
    "--name",
    "href",
    "--prediction",
    "trend",
)
TOWN = {"A": (60, 10), "B": (60.1, 10), "C": (60.1, 10.2), "D": (60, 10.2)}


def doubts(registry):
    reader = registry.logged_in_as("reader")
    marks = reader.rows("SELECT benchmark FROM api.height WHERE is_in_doubt ORDER BY 1")
    surfaces = reader.rows("SELECT surface FROM api.surface WHERE is_in_doubt AND is_current")
    return [name for row in marks + surfaces for name in row.values()]


def readjust(registry, dh_m):
    registry("amend", "observation", 1, "--set", f"dh_m={dh_m}", *WHY)
    return publish(registry, registry("adjust", "--network", "net"))


@pytest.fixture
def chain(registry):
    """The town is 20 m high, and the surface 40 m. The only line to the town is 60 mm too high."""
    marks = "".join(f"\n{name},{north},{east}" for name, (north, east) in TOWN.items())
    registry.load("benchmarks", f"benchmark,latitude,longitude{marks}\nG,60.05,10.1\nH,60.06,10.1")
    lines = "O,A,10.06,0.008\nO,X,1,0.001\nA,B,0,0.001\nB,C,0,0.001\nC,D,0,0.001\nD,A,0,0.001"
    registry.load("observations", f"from,to,dh_m,sd_m\n{lines}")
    registry.load("control", "benchmark,height_m\nO,10")
    publish(registry, registry("adjust", "--network", "net"))
    load_grid_of(registry, "geoid", "geoid", [[39], [39]])
    points = "".join(f"{row},{60 + k / 10000},\n" for k, row in enumerate(marks.split()))
    registry.load(
        "gnss-levelling",
        f"benchmark,latitude,longitude,ellipsoidal_height_m,height_m\n{points}",
        "--set",
        "set",
    )
    registry.surface = publish(registry, registry(*FIT))["release"]
    load_gnss(registry, "baselines", "from,to,dh_m,distance_m\nG,H,1,1000")
    load_gnss(registry, "heights", "benchmark,ellipsoidal_height_m,method\nG,70,campaign")
    publish(registry, registry("adjust-gnss", "--network", "net", "--surface", "href"))
    return registry


def test_a_corrected_levelling_reaches_the_surface_and_the_heights_read_off_it(chain):
    readjust(chain, 10.0585)
    record(chain, "B", "moved")
    assert doubts(chain) == []
    done = readjust(chain, 10)
    assert doubts(chain) == ["G", "H", "href"]
    assert "href@1 was fitted to heights that have since changed or been withdrawn, at A, C, D" in said(done)
    assert "href@1 must be fitted again" in said(done)

    publish(chain, chain(*FIT))
    [job] = chain("recompute", "--system", "S")["jobs"]
    publish(chain, job["new_run_id"])
    assert doubts(chain) == []
    assert heights(chain)["H"] == pytest.approx(31, abs=0.0005)


def test_withdrawals_reach_them_too(chain):
    chain("withdraw", "--system", "S", "--release", chain.surface, *WHY)
    assert doubts(chain) == ["G", "H"]
    chain("publish", "--grid", "href", "--system", "S", "--release", "again")
    assert doubts(chain) == []
    chain("withdraw", "--system", "S", "--benchmark", "C", *WHY)
    assert doubts(chain) == ["G", "H", "href"]
