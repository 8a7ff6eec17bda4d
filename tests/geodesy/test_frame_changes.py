"""PROJ's transformations, against the formula and the parameters that their authors publish."""

import numpy as np
import pytest

from registry.errors import RegistryError
from registry.geodesy.frame_changes import exact_change, why_no_change
from registry.geodesy.frame_names import same_frame
from support.frames import ITRF2014_TO_ETRF2000, ITRF2014_TO_NAD83, published_height_m

FINLAND = np.array([60.2, 69.0]), np.array([24.4, 27.0])
COLORADO = np.array([39.5, 37.1]), np.array([-105.5, -108.0])
HEIGHT_M = np.array([2000.0, 10.0])


@pytest.mark.parametrize(
    ("target", "parameters", "place"),
    [("ETRF2000", ITRF2014_TO_ETRF2000, FINLAND), ("EPSG:6319", ITRF2014_TO_NAD83, COLORADO)],
)
def test_heights_at_each_epoch(target, parameters, place):
    epochs = np.array([1997.0, 2024.6])
    moved = exact_change("EPSG:7912", target, *place).apply(*place, HEIGHT_M, epochs)
    expected_m = [
        published_height_m(parameters, *point) for point in zip(*place, HEIGHT_M, epochs, strict=True)
    ]
    assert moved[2] == pytest.approx(expected_m, abs=1e-6)
    back = exact_change(target, "itrf 2014", *place).apply(*moved, epochs)
    assert back[2] == pytest.approx(HEIGHT_M, abs=1e-5)


def test_an_epoch_is_never_guessed():
    with pytest.raises(RegistryError, match="needs the epoch"):
        exact_change("ITRF2014", "NAD83(2011)", *COLORADO).apply(*COLORADO, HEIGHT_M, None)
    assert not exact_change("GDA94", "GDA2020", np.array([-37.0]), np.array([145.0])).needs_epoch


@pytest.mark.parametrize(
    ("source", "target", "place", "cause"),
    [
        ("ITRF2020", "ETRS89", FINLAND, "several frames"),
        ("EPSG:4979", "NAD83(2011)", COLORADO, "several frames"),
        ("ITRF2014", "ETRF2000", COLORADO, "no way"),
        ("ITRF2014", "NZGD2000", (np.array([-41.0]), np.array([174.0])), "needs no grid"),
        ("ETRF2000", "EPSG:4312", (np.array([47.5]), np.array([13.5])), "no way"),
        ("ITRF2014", "LOCAL", FINLAND, "no three-dimensional frame called LOCAL"),
    ],
)
def test_what_is_not_exact(source, target, place, cause):
    assert exact_change(source, target, *place) is None
    assert cause in why_no_change(source, target)


def test_names_and_codes():
    for one, other in [
        ("NAD83(2011)", "EPSG:6319"),
        ("nad 83 (2011)", "epsg:6318"),
        ("EPSG:4937", "EUREF89"),
        ("EPSG:7789@2020.50", "ITRF2014@2020.5"),
    ]:
        assert same_frame(one, other)
    for one, other in [("ETRF2000", "EPSG:8403"), ("EPSG:4937", "EPSG:6319"), ("IGS14@2010", "IGS14@2020")]:
        assert not same_frame(one, other)
