"""Import static GNSS baselines, as vectors or as height differences.

Columns: from, to, and either the geocentric dx_m, dy_m, dz_m, or dh_m (ellipsoidal) and distance_m (slope), all
to minus from; and any of date, frame, frame_epoch. The error is sd_m, or a vector's covariance: cov_xx_m2,
cov_xy_m2, cov_xz_m2, cov_yy_m2, cov_yz_m2, cov_zz_m2, or sd_x_m, sd_y_m, sd_z_m, corr_xy, corr_xz, corr_yz.
With none, the run's weight model gives it.

Example:
  registry import gnss-baselines baselines.csv --network vestland
  registry import gnss-baselines vectors.csv --network county --frame ITRF2020@date
"""

import click

from registry.cli.importing import import_command
from registry.cli.options import network_option
from registry.db.connection import Connection
from registry.imports.gnss_baselines import import_gnss_baselines
from registry.imports.importing import ImportReport, ImportRequest


@import_command()
@network_option
@click.option(
    "--frame", metavar="NAME", help="The reference frame, such as EPSG:6319, ITRF2014@2020.5 or IGS20@date."
)
def command(connection: Connection, request: ImportRequest, network: str, frame: str | None) -> ImportReport:
    return import_gnss_baselines(connection, request, network, frame)
