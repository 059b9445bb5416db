"""Fits triage's weights on the simulator, and measures them on simulated shifts of other seeds. For developers."""
