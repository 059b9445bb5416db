"""HL7 v2 alarm feeds."""
