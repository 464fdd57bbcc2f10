"""Alembic's entry point. The server passes in its own connection, and commits."""

from alembic import context

from app.store.db import frozen_models, model_runs  # noqa: F401  (for their tables)
from app.store.db.accounts import Base  # with the tables of all modules
from app.store.db.upgrade import RowGuard

connection = context.config.attributes["connection"]
guard = RowGuard(connection)
context.configure(
    connection=connection,
    target_metadata=Base.metadata,
    render_as_batch=True,
    on_version_apply=lambda ctx, step, heads, run_args: guard.check(step.up_revision_id or ""),
)
with context.begin_transaction():
    context.run_migrations()
