"""The incidents stage: what it does with each thing that the earlier stages hand on."""

from triage.alarms.watch import Dropped, ForeignSignal, News, Quieted, Sounded, SpellEdge
from triage.deadlines import Deadline
from triage.incidents import filing
from triage.incidents.faults import Faults
from triage.stays.census import StayChange

DEADLINES = ("review", "forget")


def take(faults: Faults, news: News) -> None:
    if (track := faults.wards[news.watch.ward].tracks.get(news.watch.subject)) is None:
        return
    if isinstance(news, SpellEdge):
        if not news.began and (news.spell.alarmed or news.spell.length_s(faults.now) >= faults.site.triage.passing_s):
            filing.review_channel(faults, track)
    elif isinstance(news, Sounded):
        filing.place(faults, track, news)
    elif isinstance(news, Quieted):
        filing.leave(faults, news.alarm, news.at)
    elif isinstance(news, ForeignSignal):
        if news.began and news.report.kind == "unexpected_signal":
            for fault in faults.on(track.ward):
                filing.review_soon(faults, fault)
    elif isinstance(news, Dropped):
        for fault in faults.of(track):
            faults.exclude(fault, track)
            if not fault.members:
                faults.forget(fault)


def take_stay(faults: Faults, change: StayChange) -> None:
    if change.what in ("admitted", "moved"):
        for name, ward in faults.wards.items():
            if name != change.ward and (twin := ward.tracks.get(change.subject)) and twin.channel is not None:
                filing.review_channel(faults, twin)
    elif change.what == "discharged" and (track := faults.wards[change.ward].tracks.get(change.subject)):
        for fault in faults.of(track):
            if len(fault.members) == 1 and not fault.active:
                faults.forget(fault)  # the next patient's trouble is not this one's


def expect_levels(faults: Faults, ward: str) -> None:
    """Before levels are added: after a long gap in them, the reviews that had stopped begin again."""
    if faults.now - faults.wards[ward].measured_at > filing.RESTING_S / 2:
        for fault in faults.on(ward):
            if fault.active:
                filing.review_soon(faults, fault)


def due(faults: Faults, deadline: Deadline) -> None:
    what, ward, _, name = deadline
    if fault := faults.by_ward[ward].get(name):
        (filing.review if what == "review" else filing.expire)(faults, fault)
