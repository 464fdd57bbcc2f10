"""All labels at an audit's start."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("audits", sa.Column("frozen", sa.JSON(none_as_null=True)))
