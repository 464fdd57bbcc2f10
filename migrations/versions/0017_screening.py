"""Blind sessions, reasons for excluding a row, and notes."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("sessions", sa.Column("blind_switches", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("sessions", sa.Column("reasons", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("log", sa.Column("reason", sa.Text))
    op.create_table(
        "notes",
        sa.Column("session_id", sa.Text, nullable=False),
        sa.Column("row", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("annotator", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("maybe", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("session_id", "row", "annotator", name="pk_notes"),
        sa.ForeignKeyConstraint(
            ["session_id"], ["sessions.id"], name="fk_notes_session_id", ondelete="CASCADE"
        ),
    )
