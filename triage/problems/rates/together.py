"""Dropouts that strike several patients in the same seconds. Chance seldom does that, and ward life never."""

from collections.abc import Iterator

import numpy as np
from scipy.special import pdtrc

from triage.problems.rates.cells import Alarm, Cells
from triage.times import HOUR_S

IN_STEP_S, MINUTE_S = 5, 60
FEWEST, BUSY = 3, 3  # patients in a burst; and how far a busy hour is over the mean
BY_CHANCE = 0.1  # bursts in the whole history


def bursts(cells: Cells) -> Iterator[list[Alarm]]:
    dropouts = sorted(cells.dropouts, key=lambda alarm: alarm.start)
    window_s = IN_STEP_S if any(alarm.start % MINUTE_S for alarm in dropouts) else MINUTE_S  # some logs give minutes
    others = BUSY * len(dropouts) * window_s / (len(np.unique(cells.hour)) * HOUR_S or 1)
    fewest = FEWEST
    while len(dropouts) * pdtrc(fewest - 2, others) > BY_CHANCE:
        fewest += 1
    first = 0
    while first < len(dropouts):
        last = first + 1
        while last < len(dropouts) and dropouts[last].start - dropouts[first].start < window_s:
            last += 1
        if last - first >= fewest and len({cells.patient[alarm.cell] for alarm in dropouts[first:last]}) >= fewest:
            yield dropouts[first:last]
            first = last
        else:
            first += 1
