"""The rules: events, alarms, evidence, the flowchart and incidents. No I/O and no clock."""
