"""Stage 4: what can be observed of a loss, its ward and its past. It never gives a verdict.

A *track* is the view that the later stages have of one subject: its spells and conditions from the alarms stage, its
stay from the stays stage, and the little that only a diagnosis needs remembered. A *spectrum* is one instrument's
recent levels and their usual values. All of it is bounded, and none of it can change an alarm.

A *case* is one subject's trouble at one moment. An *observation* is one named measure of a case, which may be missing.
"""
