"""Sessions whose rows take several labels."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.add_column("sessions", sa.Column("multilabel", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("classes", sa.Column("members", sa.JSON(none_as_null=True)))
    op.add_column("classes", sa.Column("since", sa.Integer))
