"""The deterministic engine: an input and a time go in, what changed comes out."""
