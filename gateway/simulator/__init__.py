"""A simulated hospital: a link budget, faults staged on it, and monitors that report what they hear."""
