"""Reference frames, and the transformations between them."""

from sqlalchemy import CheckConstraint

from .base import number, text, versioned_table

versioned_table(
    "frame_transformation",
    "From one frame to another: velocities change the epoch, then a Helmert transformation follows.",
    ("from_frame", "to_frame"),
    text("from_frame", "The frame that it starts from. It is also used backwards.", required=True),
    text("to_frame", "The frame that it leads to.", required=True),
    number("from_epoch", "The epoch of coordinates in from_frame.", required=True),
    number("to_epoch", "The epoch of coordinates in to_frame.", required=True),
    text("velocity_grid", "The name of the grid of velocities, where the epochs differ."),
    *(number(f"t{axis}_m", f"The translation along {axis.upper()}.", required=True) for axis in "xyz"),
    number("scale_ppb", "The scale's difference from 1, in parts per 10⁹.", required=True),
    *(
        number(
            f"r{axis}_mas",
            f"The rotation about {axis.upper()} in milliarcseconds, in the coordinate frame convention.",
            required=True,
        )
        for axis in "xyz"
    ),
    CheckConstraint("from_frame <> to_frame", name="transformation_joins_two_frames"),
    CheckConstraint("from_epoch = to_epoch OR velocity_grid IS NOT NULL", name="epochs_need_velocities"),
)
