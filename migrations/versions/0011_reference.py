"""A session's hidden reference, and the earlier names by which it still knows a renamed class."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("sessions", sa.Column("reference_from", sa.Text))
    op.add_column("classes", sa.Column("former_names", sa.JSON, nullable=False, server_default="[]"))
