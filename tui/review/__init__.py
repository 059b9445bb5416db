"""The committee's review."""
