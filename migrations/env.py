"""Alembic's entry point. The server passes in its own connection."""

from alembic import context

from app.db.accounts import Base  # with the tables of both modules

context.configure(
    connection=context.config.attributes["connection"], target_metadata=Base.metadata, render_as_batch=True
)
with context.begin_transaction():
    context.run_migrations()
