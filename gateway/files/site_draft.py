"""A site file made from what a hospital already has."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from triage.place_names import WardNames
from triage.radio.register import Registered
from triage.spelling import plain

_COMPASS = {"北": "N", "南": "S", "東": "E", "西": "W"}
_MAKER = re.compile(r" +(?:[A-Z]{1,4}(?:-?\d+\w*)?|他社)$|\(.*\)$")  # as in `5階北側病棟 LX` and `1階救急 DS-7`
# A room, or a patient's name. One more letter, as in `5階病棟 東`, still names the ward.
_AFTER_THE_WARD = re.compile(
    r"(?<=病棟|\d[A-EG-Z東西南北]) (?:\d{3,4}\b.*|(?!.*[側棟館階室科]$)[一-鿿ぁ-ん]{2,}(?: [一-鿿ぁ-ん]+)?)$"
)


@dataclass
class WardDraft:
    id: str
    name: str
    zone: int | None = None
    floor: int | None = None
    building: str | None = None
    rooms: dict[str, list[str]] = field(default_factory=dict)
    transmitters: list[Registered] = field(default_factory=list)
    remark: str = ""
    hl7_listen: str | None = None

    def add_bed(self, bed: str, room: str = "") -> None:
        """`501-1` and `501A` are beds of room 501."""
        named = re.fullmatch(r"(.+)[-_ ]\w{1,2}|(.*\d)[A-Za-z]", bed)
        self.rooms.setdefault(room or ((named[1] or named[2]) if named else bed), []).append(bed)


@dataclass
class SiteDraft:
    name: str
    timezone: str
    remark: str
    wards: list[WardDraft] = field(default_factory=list)
    phs: str = ""

    def ward_at(self, place: str) -> WardDraft:
        """The ward that a table's words mean, which is added if it is new."""
        name = _AFTER_THE_WARD.sub("", _without_maker(" ".join(plain(place).split())))[:80] or "ward"
        known = WardNames({ward.id: (ward.id, ward.name) for ward in self.wards}).find(name, whole=True)
        if ward := next((ward for ward in self.wards if ward.id == known), None):
            return ward
        floor = re.search(
            r"(地下|B)?(\d{1,2}) ?(?:階|F(?![a-z])|[東西南北NSEW](?![a-z]))|[東西南北](\d{1,2})(?!\d)", name
        )
        building = re.match(r"\D+?(?:館|(?<!病)棟)", name)
        short = re.sub(
            "[東西南北]", lambda side: _COMPASS[side[0]], re.sub("病棟|[階側 ]|(?<=\\d)F(?![a-z])", "", name)
        )
        short = re.sub(r"^(\d+[NSEW])(?=\w)", r"\1-", short)
        usable = re.fullmatch(r"[\w-]+", short, re.ASCII) and all(ward.id != short for ward in self.wards)
        ward = WardDraft(short if usable else name, name, building=building[0] if building else None)
        ward.floor = int(floor[2] or floor[3]) * (-1 if floor[1] else 1) if floor else None
        self.wards.append(ward)
        return ward

    def add_transmitters(self, entries: Iterable[Registered]) -> None:
        for entry in entries:
            self.ward_at(entry.place).transmitters.append(entry)
        for ward in self.wards:
            zones = Counter(entry.zone for entry in ward.transmitters if entry.zone)
            ward.zone = zones.most_common(1)[0][0] if zones else None

    def toml(self) -> str:
        identity = _table("[site]", id="hospital", name=self.name, timezone=self.timezone)
        parts = [f"# {self.remark}", identity]
        parts += [_table("[paging]", phs=self.phs)] * bool(self.phs)
        for ward in self.wards:
            head = _table(
                "[[wards]]", id=ward.id, name=ward.name, zone=ward.zone, floor=ward.floor, building=ward.building
            )
            rooms = _rows("rooms", ({"id": room, "beds": beds} for room, beds in ward.rooms.items()))
            parts.append("\n".join([head, *[f"# {ward.remark}"] * bool(ward.remark), rooms]))
            if ward.rooms or not ward.transmitters:
                parts.append(_table("[[receivers]]", id=f"rx-{ward.id}", ward=ward.id, hl7_listen=ward.hl7_listen))
        for ward in self.wards:
            kinds = ({"channel": each.channel, "class": each.channel_class} for each in ward.transmitters)
            parts += [_table("[[transmitters]]", **kind, ward=ward.id) for kind in kinds]
        return "\n\n".join(parts) + "\n"


def _without_maker(place: str) -> str:
    """A last word that is all that tells a ward apart, as in `Ward A`, stays."""
    bare = _MAKER.sub("", place).strip()
    return bare if re.search("[^\x00-\x7f]|\\d", bare) and not re.search(r" [A-Z]$| [A-Z]{1,2}CU$", place) else place


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _table(header: str, **values: object) -> str:
    return "\n".join([header, *(f"{key} = {_quoted(value)}" for key, value in values.items() if value is not None)])


def _rows(key: str, rows: Iterable[dict[str, str | list[str]]]) -> str:
    listed = (", ".join(f"{name} = {_quoted(value)}" for name, value in row.items()) for row in rows)
    return f"{key} = [\n" + "".join(f"  {{ {row} }},\n" for row in listed) + "]"
