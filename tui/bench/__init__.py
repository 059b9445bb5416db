"""The engineer's bench."""
