"""Stage 6: which alarms share a fault, and what people found and did about it.

A *fault* is an incident while it is open, or recent enough to be rejoined, with the subjects that it has struck. Each
alarm is *filed* under one fault when it sounds. Faults are *reviewed* as evidence comes in, which may widen one, merge
it into another or take a subject out of it. An incident that an engineer has closed is never merged.

All that this stage tells the alarms stage is the incident under which each alarm is filed.
"""
