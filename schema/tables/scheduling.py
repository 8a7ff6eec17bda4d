"""Schedules, and the tasks that workers carry out. Their rules are in ``schema/functions/scheduling.sql``."""

from typing import Any

from sqlalchemy import (
    ARRAY,
    CheckConstraint,
    Column,
    DateTime,
    ForeignKey,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
    func,
    literal_column,
)
from sqlalchemy.dialects.postgresql import JSONB

from .base import integer, metadata, text


def _time(name: str, comment: str, **options: Any) -> Column[Any]:
    return Column(name, DateTime(timezone=True), comment=comment, **options)


def _order_columns() -> list[Column[Any]]:
    """What is to be run, and who asked for it."""
    login = literal_column("session_user", Text)
    return [
        text("job", "The job to run.", required=True),
        text("recipe", "The recipe that the parameters were taken from."),
        Column("parameters", JSONB, nullable=False, comment="Every parameter, defaults included."),
        Column(
            "author", Text, nullable=False, server_default=login, comment="The database login that added it."
        ),
        _time("created_at", "When it was added.", nullable=False, server_default=func.now()),
    ]


Table(
    "schedule",
    metadata,
    Column("schedule_id", Integer, Identity(always=True), primary_key=True, comment="The schedule's number."),
    text("schedule", "The schedule's name.", required=True),
    text("cron", "When it is due, as a cron expression.", required=True),
    text("timezone", "The time zone in which cron is read.", required=True),
    *_order_columns(),
    text("publish_in", "The height system in which it publishes the runs that pass its gates."),
    Column("gates", ARRAY(Text), nullable=False, comment="What a run must pass to be published."),
    _time("next_at", "When it is next due. NULL if never."),
    _time("removed_at", "When it was removed."),
    CheckConstraint("(publish_in IS NULL) = (gates = '{}')", name="publishes_only_through_gates"),
    Index("schedule_name", "schedule", unique=True, postgresql_where=literal_column("removed_at IS NULL")),
    comment="A job that is run at set times. Only next_at changes, until it is removed.",
    info={"kind": "state"},
)

Table(
    "task",
    metadata,
    Column("task_id", Integer, Identity(always=True), primary_key=True, comment="The task's number."),
    Column(
        "schedule_id", ForeignKey("schedule.schedule_id"), comment="Its schedule. NULL if it was queued once."
    ),
    _time(
        "due_at",
        "The tick of its schedule, or when it was queued.",
        nullable=False,
        server_default=func.now(),
    ),
    *_order_columns(),
    integer("revision", "The revision to read. NULL is the latest when it starts."),
    text(
        "status",
        "queued, running, succeeded, skipped or failed.",
        required=True,
        choices=("queued", "running", "succeeded", "skipped", "failed"),
    ),
    Column("attempts", Integer, nullable=False, server_default="0", comment="How often it was started."),
    text("worker", "The machine and process that last started it."),
    _time("started_at", "When it was last started."),
    _time("finished_at", "When it ended."),
    Column("run_id", ForeignKey("run.run_id"), comment="The run that it stored."),
    Column("release_id", ForeignKey("release.release_id"), comment="The release that it published."),
    Column("failed_gates", ARRAY(Text), comment="The gates that kept its run from being published."),
    text("message", "Why it failed, was skipped, or did not publish."),
    UniqueConstraint("schedule_id", "due_at", name="one_task_for_each_tick"),
    CheckConstraint("(finished_at IS NULL) = (status IN ('queued', 'running'))", name="ends_with_a_time"),
    CheckConstraint("(run_id IS NOT NULL) = (status = 'succeeded')", name="succeeds_with_a_run"),
    Index("task_unfinished", "task_id", postgresql_where=literal_column("finished_at IS NULL")),
    comment="One tick of a schedule, or a job that was queued once. It ends once, and never changes again.",
    info={"kind": "state"},
)
