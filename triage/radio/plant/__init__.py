"""The antenna plant: what carries a ward's signals from its rooms to its monitor.

It is a tree of *parts*. Each antenna, booster, splitter or combiner *feeds* the next part towards the monitor. A
*branch* is the rooms that lose their signal together when one part fails.
"""
