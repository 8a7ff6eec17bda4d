"""Show the CRS of the registry's positions, or choose it while the registry is empty.

It is a system of latitude and longitude, and ETRS89 unless you choose another. Log in as the database's owner.

Example:
  registry db crs EPSG:6318
"""

import click

from registry.cli.options import database, json_option
from registry.cli.output import emit


@click.command()
@click.argument("crs", required=False)
@json_option
def command(crs: str | None) -> None:
    from registry.db.crs import registry_crs

    if crs is None:
        with database().connect() as connection:
            system = registry_crs(connection)
    else:
        from registry.administration.choosing_crs import choose_crs, geographic_code

        system = choose_crs(database(), geographic_code(crs))
    emit(
        {"crs": f"EPSG:{system.epsg}", "name": system.name},
        f"Positions are in {system.name} (EPSG:{system.epsg}).",
    )
