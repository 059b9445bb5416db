"""Admissions, moves and discharges. No identifier of the patient is read, so each is told by its beds alone."""

from datetime import datetime, timedelta

from gateway.hl7.ledger import MAX_BEDS, Ledger
from gateway.hl7.message import Segment
from gateway.hl7.places import Place, own_bed
from gateway.spool import Raw

_NEW_PATIENT = ("A01", "A02", "A17")
_ARRIVES = ("A01", "A04", "A13", "A17")
_MOVES = ("A02", "A06", "A07", "A12")  # from the place in PV1-6
_LEAVES = ("A03", "A11")
TRIGGERS = (*_ARRIVES, *_MOVES, *_LEAVES)
SWAP = timedelta(minutes=10)  # a move out of a bed this soon after a move into it may be the patient before


class Movements:
    def __init__(self, ledger: Ledger, default_bed: str | None) -> None:
        self._ledger, self._default_bed = ledger, default_bed
        self._taken: dict[str, bool] = {}  # for the beds that ADT has spoken of
        self._moved_into: dict[str, datetime] = {}  # those that may still have had a patient

    def take(self, trigger: str, visit: Segment, at: datetime) -> list[Raw]:
        place, before = Place(visit), own_bed(self._ledger, Place(visit, 6))
        here = (
            own_bed(self._ledger, place)
            if place.name
            else (before if trigger in _LEAVES else None) or self._default_bed
        )
        if trigger in _LEAVES:
            return self._discharge(here, at) if here else []
        left = before if trigger in _MOVES and before != here else None
        held = self._ledger.held(left or "")
        swap = left is not None and abs(at - self._moved_into.pop(left, at - SWAP)) < SWAP
        # A list will say again what holds. An alert that is sent only once must go with its patient.
        carried = {code: each for code, each in held.items() if not each.listed and not (swap and each.moved_from)}
        if left and swap:
            events = [self._ledger.change(at, left, code, each, "end") for code, each in carried.items()]
        else:
            events = self._discharge(left, at) if left else []
        if here:
            # The stay's own mark tells central that this is someone new.
            new = {"patient": f"stay {self._ledger.memory.count}"} if trigger in _NEW_PATIENT and before != here else {}
            events.append(self._ledger.event(at, "admit", bed=here, **new))
            for code, each in carried.items():
                events.append(
                    self._ledger.change(at, here, code, each.model_copy(update={"moved_from": left}), "start")
                )
            self._moved_into = {bed: since for bed, since in self._moved_into.items() if abs(at - since) < SWAP}
            if trigger == "A02" and self._taken.get(here, here in self._ledger.memory.units):
                self._moved_into[here] = at
            self._note(here, taken=True)
        return events

    def _discharge(self, bed: str, at: datetime) -> list[Raw]:
        active = self._ledger.memory.active
        self._note(bed, taken=False)
        if listed := {code: held for code, held in active.pop(bed, {}).items() if held.listed}:
            active[bed] = listed
        return [self._ledger.event(at, "discharge", bed=bed)]

    def _note(self, bed: str, *, taken: bool) -> None:
        if bed in self._taken or len(self._taken) < MAX_BEDS:
            self._taken[bed] = taken
