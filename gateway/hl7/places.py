"""Which bed a PV1 location is. A feed may cover the whole hospital, where other units have beds of the same names."""

from gateway.hl7.ledger import MAX_BEDS, Ledger
from gateway.hl7.message import Segment


class Place:
    def __init__(self, visit: Segment, field: int = 3) -> None:
        unit, room, bed = (visit.get(field, component)[:60] for component in (1, 2, 3))
        if visit.get(field, 3, 4) and not (unit or room):  # Mindray's unit&bed&address&port
            unit, bed = bed, visit.get(field, 3, 2)[:60]
        self.unit, self.whole = unit, f"{unit}^{room}^{bed}"
        self.name = "-".join(dict.fromkeys(filter(None, (room, bed))))
        self.spellings = [self.name, *([bed] if bed else [])]


def _unit_is_ours(ledger: Ledger, unit: str) -> bool | None:
    """None for a unit that the site file does not name."""
    site = ledger.vocabulary.site
    ward = site.ward_named(unit) if unit else None
    return None if ward is None else ward.id == site.receiver[ledger.vocabulary.receiver].ward


def alarming_bed(ledger: Ledger, place: Place) -> str:
    """Every alarm needs a bed. One of another unit gets that unit's name too, so that it cannot end ours."""
    if mapped := ledger.vocabulary.bed(place.whole):
        return mapped
    bed, units = ledger.vocabulary.bed(*place.spellings) or place.name, ledger.memory.units
    ours = _unit_is_ours(ledger, place.unit)
    if bed and place.unit and ours is not False and (bed in units or len(units) < MAX_BEDS):
        units[bed] = place.unit if ours else units.get(bed) or place.unit
    another = ours is False or (place.unit and units.get(bed, place.unit) != place.unit)
    return f"{place.unit} {place.name}" if bed and another else bed


def own_bed(ledger: Ledger, place: Place) -> str | None:
    """For ADT: None unless the bed is on this ward."""
    vocabulary, units = ledger.vocabulary, ledger.memory.units
    if (mapped := vocabulary.bed(place.whole)) or not place.name:
        return mapped
    known, ours = vocabulary.bed(*place.spellings), _unit_is_ours(ledger, place.unit)
    if ours is None and place.unit:
        # An unnamed unit is ours if our beds' alarms come from it, or until they have come from any.
        alarming = {unit for bed, unit in units.items() if vocabulary.bed(bed) or (bed == place.name and not known)}
        ours = place.unit in alarming if alarming else known is not None
    return None if ours is False else known or place.name
