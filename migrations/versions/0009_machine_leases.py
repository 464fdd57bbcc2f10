"""Whether a question is held by a program."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("leases", sa.Column("machine", sa.Boolean, nullable=False, server_default=sa.false()))
    leases = sa.table("leases", sa.column("annotator", sa.Text), sa.column("machine", sa.Boolean))
    op.execute(leases.update().where(leases.c.annotator.endswith(" (machine)")).values(machine=True))
