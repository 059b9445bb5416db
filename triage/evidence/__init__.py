"""Bounded, incremental memory of what each ward has seen."""
