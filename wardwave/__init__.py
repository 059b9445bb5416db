"""The command line, which wires the rest together."""

import os

# Our matrices are small, and NumPy's helper threads would only take the cores from central. It reads this as it loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
