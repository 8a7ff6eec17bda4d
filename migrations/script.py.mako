"""${message}."""

from pathlib import Path

from alembic import op

revision = "${up_revision}"
down_revision = "${down_revision}"


def upgrade() -> None:
    # The middle file is drafted. The other two are written by hand, where rows must be moved or filled in.
    for ending in (".before.sql", ".sql", ".after.sql"):
        if (path := Path(__file__).with_suffix(ending)).exists():
            script = path.read_text(encoding="utf-8")
            op.get_bind().exec_driver_sql(script, execution_options={"no_parameters": True})
