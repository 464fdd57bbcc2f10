"""People, their credentials and their labelling sessions."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _required(name: str, kind: type) -> sa.Column:
    return sa.Column(name, kind, nullable=False)


def _owner(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [target], name=f"fk_{table}_{column}", ondelete="CASCADE")


def upgrade() -> None:
    op.create_table(
        "users",
        *(_required(name, sa.Text) for name in ("id", "name", "name_key")),
        sa.Column("password_hash", sa.Text),
        _required("admin", sa.Boolean),
        _required("disabled", sa.Boolean),
        _required("created_at", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_users"),
    )
    op.create_index("ix_users_name", "users", ["name_key"], unique=True)
    op.create_table(
        "credentials",
        *(_required(name, sa.Text) for name in ("id", "digest", "purpose", "label")),
        sa.Column("user_id", sa.Text),
        sa.Column("session_id", sa.Text),
        _required("created_at", sa.DateTime),
        sa.Column("expires_at", sa.DateTime),
        _owner("credentials", "user_id", "users.id"),
        _owner("credentials", "session_id", "sessions.id"),
        sa.PrimaryKeyConstraint("id", name="pk_credentials"),
    )
    op.create_index("ix_credentials_digest", "credentials", ["digest"], unique=True)
    op.create_table(
        "memberships",
        _required("user_id", sa.Text),
        _required("session_id", sa.Text),
        _owner("memberships", "user_id", "users.id"),
        _owner("memberships", "session_id", "sessions.id"),
        sa.PrimaryKeyConstraint("user_id", "session_id", name="pk_memberships"),
    )
    op.create_table(
        "login_attempts",
        _required("id", sa.Integer),
        _required("name_digest", sa.Text),
        _required("address", sa.Text),
        _required("created_at", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_login_attempts"),
    )
