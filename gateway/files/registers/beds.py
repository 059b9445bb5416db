"""A list of beds, or of rooms with the number of their beds."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from gateway.files.registers.cells import label, sheets_of, without_names
from gateway.files.table import Headings, Record, read_records
from triage.place_names import without_room_word
from triage.spelling import whole
from triage.text import InputError, Text

MOST_IN_A_ROOM, MOST_ROOMS = 100, 200
_OF_A_PLACE = re.compile(
    r".*\d.*|[A-Z]{1,5}|(?i:room|bed|bay)|..+室[A-Z]?|[個特]室[A-Z]?|.*(側|寄り|ベッド|部屋)|[左右上下前奥窓]|手前|入口|中央|廊下|予備"
)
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


def rooms_in(words: str) -> list[str]:
    """`501~505` is five rooms."""
    found = re.fullmatch(r"(\D{0,20}?)(\d{1,5})[-~〜ー]\1?(\d{1,5})", words)
    if not found or not 0 <= int(found[3]) - int(found[2]) < MOST_ROOMS:
        return [words]
    return [f"{found[1]}{number:0{len(found[2])}}" for number in range(int(found[2]), int(found[3]) + 1)]


def _place_alone(cell: str) -> str:
    """Only the words that are plainly a place's: any other may be a patient's name. No refusal quotes the cell."""
    words: list[str] = re.findall(r"[^ ()]+", re.sub(r"(?<=\d)(?![号番階])(?=[一-鿿]{2})", " ", without_names(cell)))
    first = next((n for n, word in enumerate(words) if _OF_A_PLACE.fullmatch(word)), len(words))
    kept = list(takewhile(_OF_A_PLACE.fullmatch, words[first:]))
    if len(words) == 1 and re.fullmatch("[ぁ-ヿA-Za-z]+|.", words[0]):
        return words[0]  # a room called さくら
    if cell and not kept:
        raise InputError(
            Text(
                "its room or bed has no number and may be a person's name, so it was left out",
                "病室またはベッドに番号がなく、氏名の可能性があるため除きました",
            )
        )
    return cell if kept == words and without_names(cell) == cell else " ".join(kept)


def _count(cell: str) -> int:
    if not cell:
        raise InputError(Text("its number of beds is empty", "床数が空欄です"))
    return 1 if cell in ("個室", "特室") else whole(re.sub("[床人](部屋|室)?$", "", cell))


def read_beds(path: Path, named: Sequence[str] = ()) -> tuple[list[Beds], list[Text]]:
    above = Beds("", "", [])

    def build(record: Record) -> list[Beds]:
        """A ward's or a room's cell may span the rows below it."""
        nonlocal above
        ward, room, bed, count = (label(record.get(field, "")) for field in BEDS)
        if re.fullmatch("合?計|小計|total", room or bed, re.IGNORECASE):
            return []
        if re.match(r"\d{4}[-/]\d\d?[-/]\d|\d\d?月\d\d?日|\d\d?-[A-Z][a-z]{2}$", bed):
            raise InputError(Text("a spreadsheet has turned its bed into a date", "ベッド名が日付に変換されています"))
        above = above._replace(ward=ward, room="") if ward not in ("", above.ward) else above
        room, bed = _place_alone(room), _place_alone(bed)
        short = bool(re.fullmatch(r"\w{1,2}", bed))  # `1` or `A`, which needs its room
        room = without_room_word(room) or (above.room if short else "")
        above = above._replace(room=room)
        if bed:
            return [above._replace(beds=[f"{room}-{bed}" if room and short else bed])]
        # `501-505` might be a room's own name, so only a wave dash makes a range.
        rooms = rooms_in(room) if re.search("[~〜]", room) else [room]
        beds_each = _count(count) if room and "beds" in record else 1
        return [Beds(above.ward, each, numbered(each, beds_each)) for each in rooms if each]

    rows, problems = read_records(path, sheets_of(path), BEDS, ["bed|room"], build, named)
    return [row for some in rows for row in some], problems
