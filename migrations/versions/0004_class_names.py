"""Which classes were named in advance, and their names as the text model embeds them."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("classes", sa.Column("declared", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("classes", sa.Column("meaning", sa.Text))
