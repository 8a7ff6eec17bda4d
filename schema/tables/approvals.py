"""Which height systems need a second person's approval, and the approvals."""

from sqlalchemy import Boolean, CheckConstraint, Column, ForeignKey, Identity, Integer, UniqueConstraint

from .base import moment, record_table, text

record_table(
    "approval_rule",
    "Each decision on whether a height system needs approval. The latest holds.",
    Column("approval_rule_id", Integer, Identity(), primary_key=True, comment="Rises with each decision."),
    text("height_system", "The height system's name.", required=True),
    Column("needs_approval", Boolean, nullable=False, comment="Whether a release of it needs approval."),
    text("author", "The database login that decided.", required=True),
    moment("decided_at", "When."),
)

record_table(
    "approval",
    "A second person's word that a run, or an imported grid, may be published.",
    Column("approval_id", Integer, Identity(), primary_key=True, comment="The approval's number."),
    Column("run_id", ForeignKey("run.run_id"), comment="The run."),
    Column("grid_id", ForeignKey("grid.grid_id"), comment="The imported grid."),
    text("note", "What the approver says about it."),
    text("author", "The database login that approved it.", required=True),
    moment("approved_at", "When it was approved."),
    CheckConstraint("num_nonnulls(run_id, grid_id) = 1", name="approves_one_thing"),
    UniqueConstraint("run_id", "grid_id", "author", postgresql_nulls_not_distinct=True),
)
