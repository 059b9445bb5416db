"""Runs on the connection, and inside the transaction, that `central.store.database.migrate` passes in."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
