"""The database: its schema, its one writer, and reads of history."""
