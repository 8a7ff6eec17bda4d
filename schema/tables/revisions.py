"""Revisions: the numbered changes to the registry's input."""

from sqlalchemy import ARRAY, BigInteger, Column, DateTime, Index, LargeBinary, PrimaryKeyConstraint, Text

from .base import integer, ledger_table, record_table, text

record_table(
    "revision",
    "One change to the input. Writers take turns, so revisions become visible in the order of their numbers.",
    integer("revision", "The revision's number, from 1 without gaps.", required=True),
    text("action", "What was done, such as import observations.", required=True),
    text("reason", "Why, in the author's words.", required=True),
    text("author", "The database login that made the change.", required=True),
    text("os_user", "The author's account on their own machine, as their client gave it."),
    Column("created_at", DateTime(timezone=True), nullable=False, comment="When the change began."),
    text("source_name", "The name of the imported file."),
    text("source_sha256", "The SHA-256 checksum of the imported file."),
    text(
        "fingerprint",
        "A checksum of the file, its target and its options, which recognises a repeated import.",
    ),
    Column(
        "transaction_id", BigInteger, nullable=False, comment="The only transaction that may write in it."
    ),
    PrimaryKeyConstraint("revision"),
    Index("revision_fingerprint", "fingerprint"),
)

ledger_table(
    "revision_subject",
    "What a revision changed, to be matched with what a run read.",
    Column("subjects", ARRAY(Text), nullable=False, comment="Such as benchmarks, gravity or network:NAME."),
).append_constraint(PrimaryKeyConstraint("created_revision"))

ledger_table(
    "source_file",
    "Raw files that are kept whole, such as those from levelling instruments.",
    text("source_sha256", "The SHA-256 checksum of the file.", required=True),
    text("source_name", "The name of the file.", required=True),
    Column("content", LargeBinary, nullable=False, comment="The file, byte for byte."),
    PrimaryKeyConstraint("source_sha256"),
)
