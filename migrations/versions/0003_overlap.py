"""The share of a labelling session's questions that go to a second person."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("sessions", sa.Column("overlap", sa.Double, nullable=False, server_default="0"))
