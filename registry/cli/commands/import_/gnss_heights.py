"""Import ellipsoidal heights from GNSS campaigns and network RTK.

Columns: benchmark, ellipsoidal_height_m, method (campaign or rtk); and any of date, session, frame, frame_epoch.
An RTK row also has sd_m (a ready mean), or a geocentric covariance (a single registration): cov_xx_m2, cov_xy_m2,
cov_xz_m2, cov_yy_m2, cov_yz_m2, cov_zz_m2, or sd_x_m, sd_y_m, sd_z_m, corr_xy, corr_xz, corr_yz.
Registrations with the same benchmark, date and session make one measurement.

Example:
  registry import gnss-heights heights.csv --network vestland --frame IGS05N
"""

import click

from registry.cli.importing import import_command
from registry.cli.options import network_option
from registry.db.connection import Connection
from registry.imports.gnss_heights import import_gnss_heights
from registry.imports.importing import ImportReport, ImportRequest


@import_command()
@network_option
@click.option(
    "--frame", metavar="NAME", help="The reference frame, such as EPSG:6319, ITRF2014@2020.5 or IGS20@date."
)
def command(connection: Connection, request: ImportRequest, network: str, frame: str | None) -> ImportReport:
    return import_gnss_heights(connection, request, network, frame)
