"""The incidents stage: what it does with each thing that the earlier stages hand on."""

from triage.alarms.watch import Dropped, News, Quieted, Sounded
from triage.deadlines import Deadline
from triage.evidence.neighbours import OUTLASTS_S
from triage.evidence.ward import Track
from triage.incidents import filing, findings, troubles
from triage.incidents.faults import Faults
from triage.stays.census import StayChange

DEADLINES = ("review", "verdict", "forget")


def take(faults: Faults, news: News) -> None:
    if (track := faults.wards[news.watch.ward].tracks.get(news.watch.subject)) is None:
        return
    if isinstance(news, Sounded):
        troubles.sounded(faults, track, news)
        if news.alarm.kind == "unexpected_signal" or not (track.channel or track.bed):
            _review_ward(faults, track.ward)  # a stray waveform, or the monitor's own fault, bears on other beds
    elif isinstance(news, Quieted):
        troubles.quieted(faults, news.alarm, news.at)
        if not (track.channel or track.bed):
            _review_ward(faults, track.ward, OUTLASTS_S)
    elif isinstance(news, Dropped):
        _let_go(faults, track)


def _let_go(faults: Faults, track: Track) -> None:
    for fault in faults.of(track):
        for trouble in [trouble for trouble in fault.troubles.values() if trouble.track is track]:
            troubles.settle(faults, trouble)
        if len(fault.members) == 1:
            faults.forget(fault)
        else:
            faults.exclude(fault, track)


def take_stay(faults: Faults, change: StayChange) -> None:
    if change.what not in ("admitted", "moved"):
        return
    for name, ward in faults.wards.items():
        if name != change.ward and (twin := ward.tracks.get(change.subject)) and twin.channel is not None:
            for trouble in faults.troubles_of(twin):
                troubles.review_soon(faults, trouble)
    if change.what == "admitted" and (track := faults.wards[change.ward].tracks.get(change.subject)):
        for fault in faults.of(track):
            if len(fault.members) == 1 and not fault.holds and fault.began < (track.discharged_at or 0):
                findings.tell(faults, fault)
                faults.forget(fault)  # the next patient's trouble is not this one's


def _review_ward(faults: Faults, ward: str, after_s: float = 1) -> None:
    for fault in faults.on(ward):
        for trouble in fault.troubles.values():
            if trouble.holding:
                troubles.review_soon(faults, trouble, after_s)


def expect_levels(faults: Faults, ward: str) -> None:
    """Before levels are added: after a long gap in them, the reviews that had stopped begin again."""
    if faults.now - faults.wards[ward].measured_at > troubles.RESTING_S / 2:
        _review_ward(faults, ward)


def due(faults: Faults, deadline: Deadline) -> None:
    what, ward, _, name = deadline
    if what == "review":
        if trouble := faults.troubles.get(name):
            troubles.review(faults, trouble)
    elif fault := faults.by_ward[ward].get(name):
        (findings.tell if what == "verdict" else filing.expire)(faults, fault)
