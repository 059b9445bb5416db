"""Surveys with a test transmitter.

A *reading* (`Point`) is one measurement at a *fixed point* of a room. Its readings within two weeks
are one *round*. A fixed point's *standing* is the reading that it is judged by, and a room is as its worst point.
"""
