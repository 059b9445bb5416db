"""The committee's checklist items that only a person can vouch for."""

import datetime
from dataclasses import dataclass
from typing import Literal

from triage.text import Text

Duty = Literal["manager", "structure", "emergency", "hearing", "renewal"]
# Each with what its confirmation should say.
DUTIES: dict[Duty, tuple[Text, Text]] = {
    "manager": (Text("A named radio manager", "電波管理担当者の任命"), Text("Name", "担当者の氏名")),
    "structure": (
        Text("Sharing of radio matters and incidents", "電波・トラブル情報の共有体制"),
        Text("Committee or meeting", "委員会・会議の名称"),
    ),
    "emergency": (Text("An emergency procedure", "緊急時の対応手順"), Text("Where it is kept", "手順書の保管場所")),
    "hearing": (Text("Hearings of ward staff", "病棟スタッフへのヒアリング"), Text("What was heard", "聞き取った内容")),
    "renewal": (Text("Renewal plan for old antennas", "アンテナの更新計画"), Text("The plan", "計画の内容")),
}


@dataclass(slots=True)
class Confirmation:
    duty: Duty
    date: datetime.date
    by: str
    text: str
    ward: str | None = None  # of a hearing
