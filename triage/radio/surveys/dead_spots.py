"""Places where ward staff say that the waveform drops out, until a survey has answered them."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass

from triage.radio.surveys.points import Point
from triage.radio.surveys.standing import CLEARS
from triage.text import Text


@dataclass(slots=True)
class DeadSpot:
    ward: str
    room: str  # or any place
    date: datetime.date
    by: str
    text: str = ""

    @property
    def words(self) -> Text:
        return Text(
            "{by} reported dropouts at {r} on {d}{t}. Survey it for about a week, at different hours.",
            "{d} に {by} から {r} で電波が切れるとの報告{t}。時間帯を変えて1週間ほど調査してください。",
        )(by=self.by, r=self.room, d=self.date, t=f" ({self.text})" if self.text else "")


def unanswered(spots: Iterable[DeadSpot], points: list[Point], ward: str) -> list[DeadSpot]:
    """Reception varies, so it takes several days to answer one, unless a reading bears it out or follows a remedy."""

    def is_answered(spot: DeadSpot) -> bool:
        since = [p for p in points if (p.ward, p.room) == (ward, spot.room) and p.day >= spot.date]
        return len({point.day for point in since}) >= CLEARS or any(
            point.grade == "poor" or point.after_remedy for point in since
        )

    return [spot for spot in spots if spot.ward == ward and not is_answered(spot)]
