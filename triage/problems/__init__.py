"""Standing problems: what keeps happening, over days and weeks.

This stage has no state and is off the alarm path. `finder.find` reads a *history* of alarms, stays, hourly levels and
surveys, so a replay, an import and a running central find the same. `rates` looks for places and hours that lose their
signal more often than their ward does; `signal` reads levels and surveys, and needs no alarm.

A problem's id comes from its place, so it stays as data grows. What people add to it is kept as commands, which
`follow_up` applies to whatever is found. A recorded remedy starts a *watch*, which compares before and after.
"""
