"""Site files for simulated hospitals."""

import random

from triage.radio.channels import LICENSED, TELECONTROL_BAND, band
from triage.radio.zones import zone_channels
from triage.site import Site


def clear_channels(zone: int) -> list[int]:
    listed = zone_channels("A", zone)
    usable = [
        c for c, conditional in listed.items() if not (conditional or c in LICENSED or band(c) == TELECONTROL_BAND)
    ]
    return sorted(usable, key=lambda channel: (-band(channel), channel))


def site_toml() -> str:
    """Two wards of eight rooms, each on two antenna branches."""
    lines = ['[site]\nid = "demo"\nname = "模擬病院 (simulated)"\ntimezone = "Asia/Tokyo"']
    for ward, name, zone, floor, year in (("5N", "5階北", 2, 5, 2012), ("4S", "4階南", 4, 4, 2021)):
        rooms = "".join(
            f'  {{ id = "{floor}0{n}", beds = ["{floor}0{n}-1", "{floor}0{n}-2"], '
            f'antenna = "{"east" if n <= 4 else "west"}" }},\n'
            for n in range(1, 9)
        )
        sides = (("east", "B1", "emergency"), ("west", "B2", "mains" if floor == 5 else "emergency"))
        antennas = "".join(
            f'  {{ id = "{side}", type = "leaky coax", installed = {year}, feeds = "{booster}" }},\n'
            for side, booster, _ in sides
        )
        plant = "".join(
            f"  "
            f'{{ id = "{booster}", kind = "booster", feeds = "C1", gain_db = 15, '
            f'installed = {year}, power = "{power}" }},\n'
            for _, booster, power in sides
        )
        plant += f'  {{ id = "C1", kind = "combiner", gain_db = -4, installed = {year} }},\n'
        lines.append(
            f'[[wards]]\nid = "{ward}"\nname = "{name}"\nzone = {zone}\nfloor = {floor}\n'
            f"antennas = [\n{antennas}]\nplant = [\n{plant}]\nrooms = [\n{rooms}]"
        )
        lines.append(f'[[receivers]]\nid = "rx-{ward.lower()}"\nward = "{ward}"')
        lines += [f'[[transmitters]]\nchannel = {c}\nclass = "A"\nward = "{ward}"' for c in clear_channels(zone)[:18]]
    return "\n\n".join(lines) + "\n"


def drawn_site(rng: random.Random) -> Site:
    """A ward of any size, whose antenna branches may not be on record, and a small one on the next floor."""
    wards, recorded = [], rng.random() < 0.6
    for floor, count, zone in zip((5, 6), (rng.randint(6, 16), 2), rng.sample(range(1, 11), 2), strict=True):
        rooms, branches = [], rng.randint(2, 4)
        for number in range(count):
            name = f"{floor}{number + 1:02}"
            beds = [f"{name}-{bed + 1}" for bed in range(rng.choice((1, 1, 2, 2, 2, 4, 4)))]
            rooms.append({"id": name, "beds": beds, "antenna": f"B{number * branches // count}" if recorded else None})
        wards.append({"id": f"W{floor}", "name": f"W{floor}", "zone": zone, "floor": floor, "rooms": rooms})
    receivers = [{"id": f"rx-{ward['id']}", "ward": ward["id"], "silent_after_s": 0} for ward in wards]
    identity = {"id": "drawn", "name": "simulated", "timezone": "Asia/Tokyo"}
    return Site.model_validate({"site": identity, "wards": wards, "receivers": receivers})
