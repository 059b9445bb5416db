"""Stage 2: who wears which channel in which bed, since when, and who is away. It never knows what is failing.

A *stay* is one patient's monitoring on one ward, from admission to discharge. It is known by its *subject*: its
channel or, where there is none, its bed. A move changes the bed and keeps the stay. A channel or bed that nobody
admitted, and a monitor itself, are subjects too, without a stay.

An *absence* is time off the ward with the transmitter off. It belongs to its stay, and no later stay inherits it. It
ends early only on positive evidence: a person says `back`, or the transmitter is heard again after it went off the air.
"""
