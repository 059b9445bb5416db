"""What differs between hospitals. The defaults are a well-kept ward with good meters, whose patients lie still."""

import math
import random
from dataclasses import dataclass
from typing import Literal

WAKING_HOURS = range(7, 21)


def spread(rng: random.Random, low: float, high: float) -> float:
    """Even on a logarithmic scale, for what is known only to within a factor."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class Habits:
    # The building
    occupancy: float = 0.875
    floor_dbuv: float = 6
    usual_cn_db: float = 46
    between_rooms_db: float = 2  # standard deviations
    between_beds_db: float = 1.5
    plan: Literal["zones", "scattered", "crowded"] = "zones"
    # The patients
    wander_db: float = 1.5
    posture_db: float = 0
    direct_db: float = 60  # the direct path against the reflections: at 0 a room fades deeply
    liveliness: float = 0  # scales the rates of ordinary ward life
    # The monitor
    lost_cn_db: float = 14
    ragged_db: float = 4  # over the limit, it reports `spikes`; 0 if it has no such alarm
    hysteresis_db: float = 0
    smoothing_s: int = 1
    shortest_s: int = 1
    tells_id_type: bool = True
    reports_strays: bool = True
    radio_off_with_leads: float = 0  # the share of transmitters that do so
    radio_off_s: int = 8
    # Its meter
    calibration_db: float = 0
    step_db: float = 1
    scatter_db: float = 0.7
    gives_floor: bool = True
    lists_idle: bool = True

    @classmethod
    def drawn(cls, rng: random.Random) -> "Habits":
        """The ranges are wide on purpose: weights fitted on them must not depend on any one hospital."""
        return cls(
            occupancy=rng.uniform(0.2, 0.8),
            floor_dbuv=rng.uniform(0, 13),
            usual_cn_db=rng.uniform(37, 52),
            between_rooms_db=rng.uniform(2, 6),
            between_beds_db=rng.uniform(1, 4),
            plan=rng.choice(("zones", "zones", "scattered", "crowded")),
            wander_db=rng.uniform(0.5, 2.2),
            posture_db=rng.uniform(0.5, 3.5),
            direct_db=rng.uniform(1, 16),
            liveliness=spread(rng, 0.4, 2),
            lost_cn_db=rng.uniform(11, 16),
            ragged_db=rng.uniform(2, 6) if rng.random() < 0.8 else 0,
            hysteresis_db=rng.uniform(0, 3),
            smoothing_s=rng.choice((1, 1, 1, 2, 3)),
            shortest_s=rng.choice((1, 1, 2, 2, 3)),
            tells_id_type=rng.random() < 0.8,
            reports_strays=rng.random() < 0.5,
            radio_off_with_leads=rng.choice((0, 0, 0, 0.3, 1, 1)),
            radio_off_s=rng.randint(5, 14),
            calibration_db=rng.uniform(-8, 8),
            step_db=rng.choice((1, 1, 1, 2, 2, 3, 5)),
            scatter_db=rng.uniform(0.3, 1.8),
            gives_floor=rng.random() < 0.75,
            lists_idle=rng.random() < 0.7,
        )
