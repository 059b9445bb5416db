"""A first site file, from the wards and beds that logs name."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable

from gateway.logs.rows import Said


def site_toml(rows: Iterable[Said], timezone: str) -> str:
    """`501-1` and `501A` are beds of room 501."""
    wards: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for ward, bed in {(row.ward[:90], row.bed[:100]) for row in rows}:
        rooms = wards[ward or "ward"]
        if bed:
            named = re.fullmatch(r"(.+)[-_ ]\w{1,2}|(.*\d)[A-Za-z]", bed)
            rooms[(named[1] or named[2]) if named else bed].add(bed)

    def quoted(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    parts = ["# Made from an alarm log. Put in the hospital's name, and each ward's zone and floor."]
    parts.append(f'[site]\nid = "hospital"\nname = "Hospital"\ntimezone = {quoted(timezone)}')
    for ward, rooms in sorted(wards.items()):
        listed = "".join(
            f"  {{ id = {quoted(room)}, beds = {quoted(sorted(beds))} }},\n" for room, beds in sorted(rooms.items())
        )
        parts.append(f"[[wards]]\nid = {quoted(ward)}\nname = {quoted(ward)}\nrooms = [\n{listed}]")
        parts.append(f"[[receivers]]\nid = {quoted('rx-' + ward)}\nward = {quoted(ward)}")
    return "\n\n".join(parts) + "\n"
