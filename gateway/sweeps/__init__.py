"""Spectrum sweeps as levels, for hospitals whose monitors give none."""
