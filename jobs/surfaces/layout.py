"""The nodes that a fit is computed at, and the grid that its values make: a new one, or an old one updated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from registry.arrays import Booleans, Floats
from registry.db.crs import registry_crs
from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.formats.grids.crs_codes import other_system, vertical_code
from registry.formats.grids.lattice import east_of
from registry.running.grids import load_grid
from registry.running.job import Context
from registry.surfaces import gridding
from registry.surfaces.errors import gridding_sd_m
from registry.surfaces.grid import Grid, check_size
from registry.wording import counted

from .frames import check_same_frame, in_frame
from .misfits import Misfits
from .parameters import GridParameters


@dataclass(frozen=True)
class Layout:
    lattice: Grid
    wanted: Booleans
    """The nodes that get a new value."""
    restored_m: Floats
    """What is added to the fit at those."""
    old: StoredGrid | None
    shares: Floats
    geographic_epsg: int | None

    def positions(self) -> tuple[Floats, Floats]:
        latitude, longitude = self.lattice.nodes()
        return latitude[self.wanted], longitude[self.wanted]

    def lost_m(self, fitted_m: Floats, exact: Callable[[Floats, Floats], Floats]) -> Floats:
        """Around each wanted node, the rms of what is lost by reading the ``exact`` surface off the grid."""
        return gridding_sd_m(self._spread(self.restored_m + fitted_m), exact)[self.wanted]

    def grids(self, fitted_m: Floats, sd_m: Floats) -> tuple[Grid, Grid | None]:
        """The surface, and its standard errors if it has any."""
        surface, sd = self._spread(self.restored_m + fitted_m), self._spread(sd_m)
        if self.old:
            old_sd = self.old.sd or self._spread(sd_m * np.nan)
            # A mixture of two values has a standard error only if both have one.
            mixed = self.wanted & (self.shares < 1) & np.isfinite(self.old.values)
            unknown = (self.wanted & np.isnan(sd.values)) | (mixed & np.isnan(old_sd.values))
            surface, sd = (
                gridding.blend(self.old, surface, self.shares),
                gridding.blend(old_sd, sd, self.shares),
            )
            sd.values[unknown] = np.nan
        return surface, sd if np.isfinite(sd.values).any() else None

    def _spread(self, at_wanted: Floats) -> Grid:
        values = np.full(self.wanted.shape, np.nan)
        values[self.wanted] = at_wanted
        return replace(self.lattice, values=values)


def lay_out(context: Context, parameters: GridParameters, misfits: Misfits, *, is_corrected: bool) -> Layout:
    old = load_grid(context, parameters.update, [misfits.kind]) if parameters.update else None
    if old:
        lattice = Grid(old.south, old.west, old.dlat, old.dlon, old.values, placement=old.placement)
        shares, code = _shares(context, parameters, old), old.geographic_epsg
        _check_same_meaning(context, old, misfits.meaning)
    else:
        lattice, code = _lattice(parameters, misfits), None
        if is_corrected:
            lattice = replace(lattice, west=lattice.west - 360) if lattice.west >= 180 else lattice
            lattice, code = in_frame(context, lattice, misfits.meaning.get("gnss_frame"))
        shares = np.ones((lattice.rows, lattice.columns))
    check_size(lattice.rows, lattice.columns, bands=2)  # Values and standard errors.
    wanted = shares > 0
    if parameters.mask_km:
        wanted &= gridding.within_reach(misfits.samples(), *lattice.nodes(), parameters.mask_km)
    restored_m = misfits.restored(*(axis[wanted] for axis in lattice.nodes()))
    covered = np.isfinite(restored_m)
    if not covered.any():
        raise RegistryError(
            f"No node would get a value. The grid has {lattice.extent}: check the extent, region and mask."
        )
    if not covered.all():
        context.warn(
            f"No value is given to {counted((~covered).sum(), 'node')} outside the geoid or the uplift grid."
        )
    wanted[wanted] = covered
    if old and (kept := int(((shares > 0) & ~wanted & np.isfinite(old.values[0])).sum())):
        context.warn(
            f"Old values stay at {counted(kept, 'node')} inside the region, so the surface may have a step there."
        )
    return Layout(lattice, wanted, restored_m[covered], old, shares, code)


def _lattice(parameters: GridParameters, misfits: Misfits) -> Grid:
    if parameters.extent:
        south, north, west, east = parameters.extent
        east = east_of(west, east)
        spacing = parameters.spacing or gridding.default_spacing(north - south, east - west)
        return gridding.lattice(south, north, west, east, *spacing)
    points = misfits.points[misfits.points["status"] != "excluded"]
    points = points[
        np.isfinite(misfits.restored(points["latitude"].to_numpy(), points["longitude"].to_numpy()))
    ]
    latitude, longitude = (points if len(points) else misfits.points)[["latitude", "longitude"]].to_numpy().T
    spacing = parameters.spacing or gridding.default_spacing(
        np.ptp(latitude), min(np.ptp(longitude), np.ptp(longitude % 360))
    )
    return gridding.lattice_around(latitude, longitude, *spacing)


def _shares(context: Context, parameters: GridParameters, old: StoredGrid) -> Floats:
    import shapely

    from registry.formats.regions import read_region

    # The run keeps the polygon itself, so that it can be verified when the file is gone.
    path, system = Path(str(parameters.region)), registry_crs(context.connection)
    wkt = context.pin("region", lambda: shapely.to_wkt(read_region(path, system), 9))
    shares = gridding.update_shares(old, shapely.from_wkt(wkt), parameters.blend_km)
    if not shares.any():
        raise RegistryError(f"The region holds no whole cell of the grid {old.label} ({old.extent}).")
    if shares.max() < 1:
        context.warn("The region is too narrow for --blend-km, so the new surface applies in full nowhere.")
    if parameters.spacing and not np.allclose(parameters.spacing, (old.dlat, old.dlon)):
        context.warn(f"An update keeps the spacing of its grid, {old.dlat:g}° × {old.dlon:g}°.")
    return shares


def _check_same_meaning(context: Context, old: StoredGrid, meaning: dict[str, Any]) -> None:
    check_same_frame(old, meaning.get("gnss_frame"))
    system = meaning["height_system"]
    if system and old.target_epsg and not old.height_system and vertical_code(system) is None:
        context.warn(
            f"The grid {old.label} leads to EPSG:{old.target_epsg}, and the points are in {system}. "
            "The update takes these for the same height system."
        )
    for key, new in meaning.items():
        own = getattr(old, key) or (old.system_other_than(new) if key == "height_system" else None)
        if key == "from_height_system":
            own = own or other_system(old.source_epsg, new)
        if key != "gnss_frame" and new is not None and own not in (None, new):
            raise RegistryError(
                f"The grid {old.label} cannot be updated with these points: its {key.replace('_', ' ')} is "
                f"{own}, and theirs is {new}."
            )
