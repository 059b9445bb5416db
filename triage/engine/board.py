"""A ward's beds at a glance: who is there, and whether anything could tell us of their trouble."""

from triage.records import Bed
from triage.reports.stage import Reports
from triage.site import Site
from triage.stays.stage import Stays


def beds(site: Site, reports: Reports, stays: Stays, ward: str) -> list[Bed]:
    """Every bed of the ward in order, then whatever is monitored outside them."""
    census, receivers = stays.wards[ward], [receiver for receiver in site.receivers if receiver.ward == ward]
    ours, dark = {receiver.id for receiver in receivers}, {r.id for r in receivers if reports.is_dark(r)}
    board = []
    for subject, stay in census.stays.items():
        bed = Bed(stay.bed, stay.channel, "monitored", admitted=True, in_use=True)
        bed.battery_due_at = stay.battery_fresh_at + site.alarms.battery_life_h * 3_600
        if (use := census.beds.get(stay.bed or "")) and use.missing:
            bed.status = "unknown"
        if absence := census.absences.get(subject):
            bed.status, bed.away_until = "away", absence.until
        misplaced = stay.misplaced and site.room(ward, stay.bed) is None
        if misplaced or not ours or dark & (ours.intersection(stay.receivers) or ours):
            bed.status = "unknown"
        board.append(bed)
    for subject, absence in census.absences.items():
        if subject not in census.stays:
            board.append(
                Bed(
                    absence.bed,
                    absence.channel,
                    "unknown" if dark else "away",
                    admitted=True,
                    in_use=True,
                    away_until=absence.until,
                )
            )
    order = {name: rank for rank, name in enumerate(site.beds_of(ward))}
    taken = {bed.bed for bed in board}
    for name in (name for name in order if name not in taken):
        if census.is_in_use(name):
            board.append(Bed(name, status="unknown" if dark or census.beds[name].missing else "monitored", in_use=True))
        else:
            board.append(Bed(name, status="unknown" if dark else "empty"))
    return sorted(board, key=lambda bed: order.get(bed.bed or "", len(order)))
