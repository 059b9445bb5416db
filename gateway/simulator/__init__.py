"""A simulated hospital: a link budget, what happens on it, and monitors that report what they hear.

An *episode* is one thing that happens, with its true cause: a visit to the toilet as much as a dead booster. A *recipe*
stages it as a change to a ward's *air*, second by second; no radio alarm is scripted. *Habits* are what differs
between hospitals: their margins, their monitors and meters, and how lively their patients are.
"""
