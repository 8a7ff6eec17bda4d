"""Heights that came with no observations behind them."""

from sqlalchemy import PrimaryKeyConstraint

from .base import benchmark_reference, ledger_table, number, positive, text
from .runs import source_columns

ledger_table(
    "imported_height",
    "The rows of each imported list of heights. A run gives them their meaning, and can be published.",
    benchmark_reference(),
    number("height_m", "The height.", required=True),
    positive("height_sd_m", "Its standard error, where the list gave one."),
    text("quality_class", "Its class, as the list gave it."),
    *source_columns(),
).append_constraint(PrimaryKeyConstraint("created_revision", "benchmark_id"))
