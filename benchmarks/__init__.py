"""`python -m benchmarks`: the real service, with real commits, beside its peers."""
