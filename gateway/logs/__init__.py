"""Monitors' alarm logs: a file's rows are read by its profile, and rows from any number of files become events."""
