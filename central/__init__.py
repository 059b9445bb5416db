"""The central service: ingest, store, queries and reports."""
