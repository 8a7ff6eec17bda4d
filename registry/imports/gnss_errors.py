"""The three ways in which a GNSS height or vector states its error."""

from typing import Any

import numpy as np
import pandas as pd

from registry.formats.tables.columns import Column
from registry.formats.tables.reader import Table
from registry.geodesy.rtk import COVARIANCE_ELEMENTS, covariance_matrices
from registry.imports.amendments import Settings
from registry.imports.checks import refuse
from registry.wording import listing

COVARIANCES = [f"cov_{axes}_m2" for axes in COVARIANCE_ELEMENTS]
_STANDARD_ERRORS = [f"sd_{axis}_m" for axis in "xyz"]
_CORRELATIONS = [f"corr_{axes}" for axes in ("xy", "xz", "yz")]
NOT_STORED = _STANDARD_ERRORS + _CORRELATIONS
_WEIGHTS = (["sd_m"], COVARIANCES, NOT_STORED)
# An axis ten thousand times shorter than the longest is rounding, and no receiver's estimate.
_SMALLEST_EIGENVALUE = 1e-8

ERROR_COLUMNS = (
    *(
        Column(name, positive=True, limits=(0, 1), hint="Standard errors are in metres")
        for name in ("sd_m", *_STANDARD_ERRORS)
    ),
    *(Column(name, limits=(-1, 1), hint="Covariances are in m²") for name in COVARIANCES),
    *(Column(name, limits=(-1, 1)) for name in _CORRELATIONS),
)


def without_replaced_error(row: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """An amendment that gives the error in another form replaces the old form."""
    given = [form for form in _WEIGHTS if any(map(settings.get, form))]
    return row | dict.fromkeys(name for form in _WEIGHTS if given and form not in given for name in form)


def states_error(table: Table) -> pd.Series:
    """A row has one form, and all of it. What is wrong is added to the table's problems."""
    forms = pd.Series(0, table.frame.index)
    for names in _WEIGHTS:
        given = table.frame[names].notna().sum(axis=1)
        refuse(table, given.between(1, len(names) - 1), f"a covariance needs all of {listing(names)}")
        forms += given > 0
    refuse(table, forms > 1, "give one of sd_m, cov_xx_m2 to cov_zz_m2, or sd_x_m to corr_yz")
    return forms > 0


def covariances(table: Table) -> dict[str, pd.Series]:
    """The six elements, from whichever form each row has."""
    rows = table.frame
    elements = {
        f"cov_{a}{b}_m2": rows[f"cov_{a}{b}_m2"].fillna(
            rows[f"sd_{a}_m"] * rows[f"sd_{b}_m"] * (1 if a == b else rows[f"corr_{a}{b}"])
        )
        for a, b in map(tuple, COVARIANCE_ELEMENTS)
    }
    whole = pd.DataFrame(elements).dropna()
    eigenvalues = np.linalg.eigvalsh(covariance_matrices(whole.to_numpy()))
    smallest = pd.Series(eigenvalues[:, 0], whole.index)
    table.problems.add_rows(
        whole.index[eigenvalues[:, 0] <= _SMALLEST_EIGENVALUE * np.abs(eigenvalues[:, 2])],
        lambda row: (
            f"the covariance is not positive definite: its smallest eigenvalue is {smallest[row]:.2g} m². "
            "Check the order and the signs of its elements, and that they are not rounded too far"
        ),
    )
    return elements
