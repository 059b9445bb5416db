"""Stage 1: what each receiver says holds. It never knows who is in the bed.

A *report* is one receiver's statement that a technical condition holds. It is kept as the receiver said it: under its
channel or else its bed, its kind and its code. Only that receiver changes it, by an end, by a complete list that leaves
it out, or by its own discharge. People can silence the alarm that a report causes, but not the report.

Every event is a *word* from its receiver. A word has a place in its sender's order, which is its number or, without
one, its stamp; and a time on central's clock, which is its stamp corrected for the sender's clock error. Order decides
what holds, and time decides when it alarms. Wherever the order is in doubt, the report stands.

The stage also keeps the latest levels, and reports on a receiver's behalf that it has fallen silent.
"""
