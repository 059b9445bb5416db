"""The reports stage: dates each event, keeps every receiver's reports, and notices silence."""

from collections.abc import Callable
from dataclasses import dataclass

from triage.deadlines import Deadlines
from triage.events import Active, ConditionEvent, Event, Heartbeat, Levels
from triage.radio.channels import CENTRE_HZ
from triage.reports.clocks import HOLD_S, KEPT_DOUBTS, NUMBERED, RIGHT_S, Doubt, Word, WrongClock
from triage.reports.meters import Meters
from triage.reports.standing import Names, Report, ReportChange, Standing, slot_of
from triage.site import Receiver, Site
from triage.text import InputError
from triage.times import seconds

RECONNECT_S = 10
MAX_CLOCKS = 1_000
MAX_REPORTS = 20_000  # from one receiver; past it, only real channels and the site's own beds get more

NamesOf = Callable[[str, int | None, str | None], Names]  # from a ward, a channel and a bed


@dataclass(slots=True)
class Source:
    """What is known of one receiver."""

    standing: Standing
    heard_at: float | None = None
    silence: Report | None = None
    set_backs: int = 0  # how often its clock has been found set back
    top_stamp: float = 0  # the latest since then
    newest: Word | None = None  # of its numbered words
    backlog_until: float = 0


class Reports:
    def __init__(self, site: Site, deadlines: Deadlines) -> None:
        self._site, self._zone, self._deadlines = site, site.zone, deadlines
        self.sources = {receiver.id: Source(Standing(receiver.id)) for receiver in site.receivers}
        self.clocks: dict[tuple[str, str], WrongClock] = {}  # by gateway, and receiver or analyser
        # Of receivers that have left the site file; their ward's others speak for them.
        self.removed: list[Standing] = []
        self.meters = Meters()
        self.changes: list[ReportChange] = []

    def naming(self, ward: str, channel: int | None, bed: str | None) -> list[Report]:
        """What the ward's receivers report on this channel or for this bed."""
        found: dict[Report, None] = {}
        for receiver in self._site.receivers:
            if receiver.ward == ward and (standing := self.sources[receiver.id].standing).count:
                for names in (Names(channel, None), Names(None, bed)):
                    found |= dict.fromkeys(standing.meant_by(names) if names.place else ())
        return [report for report in found if report.ward == ward]

    def is_dark(self, receiver: Receiver) -> bool:
        """It is silent, or is supervised and has yet to be heard."""
        source = self.sources[receiver.id]
        return source.silence is not None or (bool(receiver.silent_after_s) and source.heard_at is None)

    def date(self, event: Event, gateway: str | None) -> list[tuple[Event, Word]]:
        """The event as a word, after any doubted ones that now prove to have been in order.

        With a `gateway`, the event came over the network and its clock is not taken on trust.
        """
        source, now, order = self.sources[event.receiver], self._deadlines.now, event.order
        at = stamp = seconds(event.at, self._zone)
        words: list[tuple[Event, Word]] = []
        if gateway is not None:
            at = seconds(order.seen_at, self._zone) if order and order.seen_at else stamp
            if self.clocks or not -RIGHT_S <= now - at <= RIGHT_S:
                at = self._corrected(event, gateway, at, words)
        if stamp > source.top_stamp:
            source.top_stamp = stamp
        word = Word(event.id, str(source.set_backs), stamp, stamp, min(at, now), now)
        if order:
            word.series, word.position, newest = NUMBERED + order.series, order.number, source.newest
            # Its time keeps to its order, whatever its clock did. A replay has put the times in order itself.
            if gateway is not None and newest and newest.series == word.series and newest.position > word.position:
                word.at = min(word.at, newest.at - 0.001)
            elif gateway is not None:
                word.at, source.newest = max(word.at, newest.at) if newest else word.at, word
        words.append((event, word))
        return words

    def _corrected(self, event: Event, gateway: str, stamp: float, vindicated: list[tuple[Event, Word]]) -> float:
        source, now, sender = self.sources[event.receiver], self._deadlines.now, _sender(event, gateway)
        lag_s, clock = now - stamp, self.clocks.get(sender)
        before_s = clock.skew_s if clock else 0
        if -RIGHT_S <= lag_s <= RIGHT_S:
            self.clocks.pop(sender, None)
            skew_s, doubts = 0.0, []
        else:
            if clock is None:
                if len(self.clocks) >= MAX_CLOCKS:
                    del self.clocks[next(iter(self.clocks))]
                clock = self.clocks[sender] = WrongClock(lag_s, now)
            if lag_s < clock.lag_s - RIGHT_S / 2:
                source.backlog_until = now + HOLD_S
            periodic = isinstance(event, (Heartbeat, Levels))
            clock.learn(lag_s, now, may_be_resent=stamp < source.top_stamp and not periodic and not event.order)
            skew_s, doubts = clock.skew_s, clock.doubts
        if skew_s - before_s > RIGHT_S and sender[1] == event.receiver:
            source.set_backs, source.top_stamp = source.set_backs + 1, stamp
            for doubt in doubts:
                said = seconds(doubt.event.at, self._zone)
                word = Word(doubt.event.id, str(source.set_backs), said, said, doubt.heard_at, now)
                vindicated.append((doubt.event, word))
            doubts.clear()
        return round(stamp + skew_s, 3)

    def doubt(self, event: Event, word: Word, gateway: str | None) -> None:
        """Keeps an event that was taken for overtaken, until it is known whether its clock had been set back."""
        # A sender's clock says nothing of the order between its admission or discharge and a nurse's.
        kept = isinstance(event, ConditionEvent) or event.kind == "back"
        if kept and gateway is not None and not word.numbered and (clock := self.clocks.get(_sender(event, gateway))):
            clock.doubts.append(Doubt(event, word.heard_at))
            del clock.doubts[:-KEPT_DOUBTS]

    def state(self, event: ConditionEvent, ward: str, names: Names, word: Word) -> bool:
        """False if the event seems overtaken by a later one."""
        standing = self.sources[event.receiver].standing
        if event.state == "end":
            for orphans in self.removed:
                for report in orphans.meant_by(names):
                    if (report.ward, report.slot) == (ward, slot_of(event)):
                        self._withdraw_if_older(orphans, report, word)
            return standing.end(event, ward, names, word, self.changes)
        return self._start(standing, event, ward, names, word)

    def _start(self, standing: Standing, said: Active, ward: str, names: Names, word: Word) -> bool:
        real = standing.count < MAX_REPORTS or names.channel in CENTRE_HZ or self._site.room(ward, names.bed)
        if not real and not standing.meant_by(names):
            raise InputError(f"receiver: it already reports {MAX_REPORTS} conditions, and this is on no known bed")
        return standing.start(said, ward, names, word, self.changes)

    def mend(self, heartbeat: Heartbeat, ward: str, names_of: NamesOf, word: Word) -> None:
        """Makes the receiver's reports match its list, except where a later word says otherwise."""
        standing, listed, refusal = self.sources[heartbeat.receiver].standing, set[Report](), None
        part = heartbeat.partial if heartbeat.active is None else None
        if (entries := part.active if part else heartbeat.active) is None:
            return
        for said in entries:
            names = names_of(ward, said.channel, said.bed)
            listed.update(meant := standing.confirm(said, ward, names, word, self.changes))
            if not meant and not standing.ended_since(said, names, word):
                try:
                    self._start(standing, said, ward, names, word)
                except InputError as error:
                    refusal = error  # the rest of the list still counts
        beds = {names_of(ward, None, bed).bed for bed in part.beds} if part else None
        for each in (standing, *self.removed):
            for report in each.all():
                ours = each is standing or report.ward == ward
                if ours and report not in listed and (beds is None or report.bed in beds):
                    self._withdraw_if_older(each, report, word)
        if refusal:
            raise refusal

    def _withdraw_if_older(self, standing: Standing, report: Report, word: Word) -> None:
        same_sender = standing.receiver in self._site.receiver
        if (word.lead_over(report.last) if same_sender else word.at - report.last.at) > 0:
            standing.withdraw(report, word, self.changes)

    def discharge(self, receiver: str, names: Names, word: Word) -> None:
        self.sources[receiver].standing.discharge(names, word, self.changes)

    def heard(self, receiver: Receiver, *, supervise: bool) -> bool:
        """Takes a sign of life, and says whether the receiver was dark until now."""
        source, now = self.sources[receiver.id], self._deadlines.now
        news, source.heard_at = source.heard_at is None, now
        if silence := source.silence:
            self.changes.append(ReportChange("ended", silence, _own_word(now)))
            source.silence, news, supervise = None, True, True
        if supervise:
            self._supervise(receiver, now)
        return news

    def _supervise(self, receiver: Receiver, now: float) -> None:
        if receiver.silent_after_s and self._deadlines.get("silent", key=receiver.id) is None:
            self._deadlines.set(now + receiver.silent_after_s, "silent", key=receiver.id)

    def silence_due(self, name: str) -> None:
        if (receiver := self._site.receiver.get(name)) is None or not receiver.silent_after_s:
            return
        source, now = self.sources[name], self._deadlines.now
        if source.heard_at is not None and source.heard_at + receiver.silent_after_s > now:
            self._deadlines.set(source.heard_at + receiver.silent_after_s, "silent", key=name)
            return
        word = _own_word(now)
        source.silence = Report(name, receiver.ward, None, None, "receiver_silent", "receiver_silent", word, word)
        self.changes.append(ReportChange("began", source.silence, word))

    def resume(self, now: float) -> None:
        """Central was not listening: gateways get a moment to reconnect and send what they kept."""
        if now - self._deadlines.now > HOLD_S:
            for at, name in self._deadlines.pending("silent"):
                self._deadlines.set(max(at, now + RECONNECT_S), *name)
        for receiver in self._site.receivers:
            if self.sources[receiver.id].silence is None:
                self._supervise(receiver, now)


def _sender(event: Event, gateway: str) -> tuple[str, str]:
    return gateway, (isinstance(event, Levels) and event.analyser) or event.receiver


def _own_word(now: float) -> Word:
    return Word(repr(now), "", 0, 0, now, now)
