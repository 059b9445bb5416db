"""The engine, which runs the stages in order: an input and a time go in, what changed comes out."""
