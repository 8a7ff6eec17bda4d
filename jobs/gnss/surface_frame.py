"""The frame and the epoch of the ellipsoidal heights that a height reference surface takes."""

from registry.db.grids import StoredGrid
from registry.errors import RegistryError
from registry.geodesy.frame_names import same_but_for_epoch, same_frame, split_epoch, with_epoch
from registry.running.job import Context
from registry.wording import listing

from .frame_steps import SAME_EPOCH_YEARS
from .parameters import Parameters
from .survey import Survey


def surface_frame(context: Context, parameters: Parameters, survey: Survey, grid: StoredGrid) -> str | None:
    """None where the network states none."""
    frame, frames = survey.frame, survey.frames
    given = parameters.surface_frame and frames.spelled(parameters.surface_frame)
    stated = grid.frame if parameters.is_corrected else grid.gnss_frame
    fitted = stated and frames.spelled(stated)
    if frame is None:
        if given:
            raise RegistryError(
                f"The heights of {parameters.network!r} state no frame, so they cannot be brought to {given}. "
                "Import them into a new network with --frame, or leave out --surface-frame."
            )
        if fitted:
            context.warn(
                f"The heights state no frame, and are taken to be in {fitted}, as {grid.label} needs."
            )
        return None
    if fitted and given and not same_but_for_epoch(fitted, given):
        raise RegistryError(f"The surface {grid.label} is made for heights in {fitted}, not in {given}.")
    if not (fitted or given):
        _check_unstated(context, survey, frame, grid)
    wanted = given or fitted or frame
    if parameters.is_corrected and split_epoch(given or fitted or "")[1]:
        return _checked(context, survey, grid, wanted)
    wanted = next((known for known in frames.routes(frame) if same_frame(known, wanted)), wanted)
    if parameters.is_corrected and not frames.is_registered(wanted) and (epoch := frames.epoch_of(frame)):
        wanted = with_epoch(wanted, (parameters.velocity and grid.gnss_epoch) or epoch)
        if not grid.gnss_epoch:
            context.warn(
                f"The surface {grid.label} states no epoch, so it is given heights of {epoch:g}. Where the land rises "
                "or sinks, name the one that it is made for, as in --surface-frame "
                f"{with_epoch(wanted, None)}@YEAR --velocity GRID."
            )
    return _checked(context, survey, grid, wanted)


def _check_unstated(context: Context, survey: Survey, frame: str, grid: StoredGrid) -> None:
    """A surface that states no frame may be made for another than the network's."""
    frames = survey.frames
    if others := frames.targets(frame):
        raise RegistryError(
            f"The network is in {frame}, and the surface {grid.name} may be made for heights in "
            f"{listing(others)}. They differ by centimetres or more, so say which: --surface-frame {others[0]} or "
            f"--surface-frame {frame}."
        )
    if len(frames.routes(frame)) == 1 and not same_but_for_epoch(frame, frames.of_positions):
        context.warn(
            f"No transformation is known for the frame {frame}, and the surface {grid.label} states none, so it is "
            f"taken to be made for {frame}. If it is not, the heights may be off by centimetres."
        )


def _checked(context: Context, survey: Survey, grid: StoredGrid, frame: str) -> str:
    epoch = survey.frames.epoch_of(frame)
    if grid.gnss_epoch and epoch and abs(grid.gnss_epoch - epoch) > SAME_EPOCH_YEARS:
        context.warn(
            f"The surface {grid.label} takes ellipsoidal heights of the epoch {grid.gnss_epoch:g}, but those in "
            f"{frame} are of {epoch:g}. The land uplift between the two is left in the heights."
        )
    return frame
