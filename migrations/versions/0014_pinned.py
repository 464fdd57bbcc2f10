"""The names of a session's pinned features."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column("sessions", sa.Column("pinned", sa.JSON, nullable=False, server_default="[]"))
