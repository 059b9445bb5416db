"""A period's figures.

Stored alarms become arrays (`rows`), in which all that is words is one number, the *source*. Their unmonitored time is
then cut so that no bed counts twice (`spans`), and summed by source. So only a few thousand sources are ever handled
one by one, however many alarms there are.
"""
