"""A session's aim, how each answer was given, screenfuls on loan, and the design of audits."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("sessions", sa.Column("find_id", sa.Integer))
    op.add_column("sessions", sa.Column("recall_target", sa.Double, nullable=False, server_default="0.95"))
    op.add_column("log", sa.Column("via", sa.Text))
    op.add_column("audits", sa.Column("design", sa.JSON(none_as_null=True)))
    op.create_table(
        "screenfuls",
        sa.Column("session_id", sa.Text, sa.ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("annotator", sa.Text, primary_key=True),
        sa.Column("class_id", sa.Integer, nullable=False),
        sa.Column("rows", sa.JSON, nullable=False),
        sa.Column("expires_at", sa.DateTime, nullable=False),
    )
