"""A list of beds, or of rooms with the number of their beds."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gateway.files.registers.cells import label, sheets_of
from gateway.files.table import Headings, Record, read_records
from triage.place_names import without_room_word
from triage.spelling import whole
from triage.text import InputError, Text

MOST_IN_A_ROOM = 100
BEDS: Headings = {
    "ward": "病棟,病棟名,部署,unit",
    "room": "病室,病室名,病室番号,部屋,部屋番号",
    "bed": "ベッド,ベッド名,ベッド番号,床,床番号,病床,病床番号,bed no,bed name",
    "beds": "床数,病床数,ベッド数,定員",
}


class Beds(NamedTuple):
    ward: str
    room: str
    beds: list[str]


def numbered(room: str, count: int) -> list[str]:
    if not 0 < count <= MOST_IN_A_ROOM:
        raise InputError(Text("a room has 1 to {n} beds", "1室の床数は1〜{n}です")(n=MOST_IN_A_ROOM))
    return [f"{room}-{number}" for number in range(1, count + 1)]


def read_beds(path: Path, named: Sequence[str] = ()) -> tuple[list[Beds], list[Text]]:
    above = Beds("", "", [])

    def build(record: Record) -> Beds:
        """A ward's or a room's cell may span the rows below it."""
        nonlocal above
        ward, room, bed, count = (label(record.get(field, "")) for field in BEDS)
        short = bool(re.fullmatch(r"\w{1,2}", bed))  # `1` or `A`, which needs its room
        room = without_room_word(room) or (above.room if short and ward in ("", above.ward) else "")
        if re.match(r"\d{4}-\d\d-\d\d", bed):
            raise InputError(Text("a spreadsheet has turned its bed into a date", "ベッド名が日付に変換されています"))
        if not (bed or room) or re.fullmatch("合?計|小計|total", room or bed, re.IGNORECASE):
            return Beds(above.ward, "", [])
        beds = (
            [f"{room}-{bed}" if room and short else bed] if bed else numbered(room, whole(count.rstrip("床人") or "1"))
        )
        above = Beds(ward or above.ward, room, beds)
        return above

    rows, problems = read_records(path, sheets_of(path), BEDS, ["bed|room"], build, named)
    return [row for row in rows if row.beds], problems
