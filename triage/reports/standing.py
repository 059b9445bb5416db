"""One receiver's standing reports, from starts, ends and lists in whatever order and however often they arrive."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from triage.events import Active
from triage.reports.clocks import HOLD_S, Word
from triage.settings import AlarmKind
from triage.text import InputError

KEPT_PAST, KEPT_PLACES = 6, 2_000
MAX_CODES = 100  # of one kind, on one channel or bed
RESENT_S = 30  # later than this, a start inside a finished report may be new, from a clock that was set back

Place = int | str  # a channel, or else a bed; "" is the monitor itself


class Names(NamedTuple):
    """What an event is about. Where it names only a channel or only a bed, `linked` is the other as admitted."""

    channel: int | None
    bed: str | None
    linked: Place | None = None

    @property
    def place(self) -> Place:
        return self.channel or self.bed or ""


@dataclass(slots=True, eq=False)
class Report:
    receiver: str
    ward: str
    channel: int | None
    bed: str | None
    kind: AlarmKind
    slot: str  # the kind, and the code if there is one
    first: Word
    last: Word
    text: str | None = None
    id_type: Literal["channel", "group"] | None = None
    started_again: bool = False  # its last word was a repeated start

    @property
    def place(self) -> Place:
        return self.channel or self.bed or ""


@dataclass(slots=True)
class ReportChange:
    """`passed` is a whole report, start and end, that was over before it was known."""

    what: Literal["began", "restated", "ended", "passed"]
    report: Report
    word: Word


@dataclass(slots=True)
class Past:
    """A report that is over. One side is missing while its event is still on the way."""

    start: Word | None
    end: Word | None


def slot_of(said: Active) -> str:
    return f"{said.kind}:{said.code}" if said.code else said.kind


@dataclass(slots=True)
class Standing:
    """The methods add to `changes`, and give False for a word that they took for overtaken by a later one."""

    receiver: str
    by_channel: dict[Place, dict[str, Report]] = field(default_factory=dict)  # then by slot
    by_bed: dict[Place, dict[str, Report]] = field(default_factory=dict)
    past: dict[tuple[Place, str], list[Past]] = field(default_factory=dict)  # by place and slot; a discharge's is ""
    count: int = 0

    def all(self) -> list[Report]:
        return [r for table in (self.by_channel, self.by_bed) for slots in table.values() for r in slots.values()]

    def meant_by(self, names: Names) -> list[Report]:
        """A channel decides where both name one. Otherwise the bed does, as it was named when the report was made."""
        if names.channel is not None:
            found = [*self.by_channel.get(names.channel, {}).values()]
            if self.by_bed and (bed := names.bed or names.linked):
                found += self.by_bed.get(bed, {}).values()
            return found
        found = [*self.by_bed.get(names.place, {}).values()]
        for channel, slots in self.by_channel.items() if names.bed else ():
            found += (r for r in slots.values() if r.bed == names.bed or (r.bed is None and channel == names.linked))
        return found

    def add(self, report: Report) -> None:
        table = self.by_bed if report.channel is None else self.by_channel
        table.setdefault(report.place, {})[report.slot] = report
        self.count += 1

    def start(self, said: Active, ward: str, names: Names, word: Word, changes: list[ReportChange]) -> bool:
        place, slot = names.place, slot_of(said)
        slots = (self.by_bed if names.channel is None else self.by_channel).get(place, {})
        report = Report(self.receiver, ward, names.channel, names.bed, said.kind, slot, word, word, said.text)
        report.id_type = said.id_type
        if (past := self._ending(place, slot, word)) and past.end:
            if past.start is None:
                past.start = word
                changes.append(ReportChange("passed", report, past.end))
                return False
            if word.lead_over(past.start) < 0 and word.numbered:
                self._remember(place, slot, Past(word, None))  # its own end may be on the way
            if word.numbered or (word.lead_over(past.start) >= 0 and word.heard_at - past.end.heard_at <= RESENT_S):
                return False
        if (held := slots.get(slot)) and held.ward != ward:
            self.withdraw(held, word, changes)  # the site file has given its receiver to another ward
            held = None
        if held is None:
            if said.kind != "unexpected_signal" and self._discharged_after(place, word):
                return False
            if len(slots) >= MAX_CODES and sum(each.kind == said.kind for each in slots.values()) >= MAX_CODES:
                raise InputError(f"code: {MAX_CODES} conditions of this kind already hold there")
            self.add(report)
            changes.append(ReportChange("began", report, word))
        elif word.lead_over(held.first) < 0:
            self._remember(place, slot, Past(word, None))
            return False
        elif word.lead_over(held.last) >= 0:
            held.started_again = word.lead_over(held.first) > 0
            self._restate(held, names, word, changes)
        return True

    def end(self, said: Active, ward: str, names: Names, word: Word, changes: list[ReportChange]) -> bool:
        place, slot = names.place, slot_of(said)
        meant = [report for report in self.meant_by(names) if report.slot == slot]
        # An end and a new start with one stamp may have arrived in either order.
        over = [r for r in meant if (lead := word.lead_over(r.last)) > 0 or (lead == 0 and not r.started_again)]
        for report in over:
            self.withdraw(report, word, changes)
        if over:
            return True
        for past in self.past.get((place, slot), ()):
            if past.end is None and past.start and word.lead_over(past.start) >= 0:
                past.end, start = word, past.start
                report = Report(self.receiver, ward, names.channel, names.bed, said.kind, slot, start, start, said.text)
                changes.append(ReportChange("passed", report, word))
                break
        else:
            self._remember(place, slot, Past(None, word))
        return not meant

    def confirm(self, said: Active, ward: str, names: Names, word: Word, changes: list[ReportChange]) -> list[Report]:
        """Restates what one entry of a list stands for. An entry without a code vouches for the whole kind."""
        slot = slot_of(said)
        here = (report for report in self.meant_by(names) if report.ward == ward)
        meant = [r for r in here if r.slot == slot or (not said.code and r.kind == said.kind)]
        for report in meant:
            if (lead := word.lead_over(report.last)) >= 0:
                report.started_again = report.started_again and lead == 0
                self._restate(report, names, word, changes)
        return meant

    def ended_since(self, said: Active, names: Names, word: Word) -> bool:
        """Whether an entry of a list has been overtaken by an end."""
        ends = (past.end for past in self.past.get((names.place, slot_of(said)), ()) if past.end)
        return any(end.lead_over(word) >= 0 and (word.numbered or end.at + HOLD_S > word.at) for end in ends)

    def discharge(self, names: Names, word: Word, changes: list[ReportChange]) -> None:
        for report in self.meant_by(names):
            # A foreign waveform on the channel is still there when our patient has gone.
            if report.kind != "unexpected_signal" and word.lead_over(report.last) >= 0:
                self.withdraw(report, word, changes)
        self._remember(names.place, "", Past(None, word))

    def withdraw(self, report: Report, word: Word, changes: list[ReportChange]) -> None:
        table, place = self.by_bed if report.channel is None else self.by_channel, report.place
        del table[place][report.slot]
        if not table[place]:
            del table[place]
        self.count -= 1
        self._remember(place, report.slot, Past(report.first, word))
        changes.append(ReportChange("ended", report, word))

    def _restate(self, report: Report, names: Names, word: Word, changes: list[ReportChange]) -> None:
        report.last = word
        if report.channel == names.channel:
            report.bed = names.bed or report.bed
        changes.append(ReportChange("restated", report, word))

    def _ending(self, place: Place, slot: str, start: Word) -> Past | None:
        """The first end known to follow this start."""
        first = None
        for past in self.past.get((place, slot), ()):
            end = past.end
            if end is None or end.position <= start.position:  # as nearly all are
                continue
            if _follows(end, start) and (first is None or first.end is None or first.end.lead_over(end) > 0):
                first = past
        return first

    def _discharged_after(self, place: Place, start: Word) -> bool:
        """Only numbers can show that; a stamp could be from a clock that was set back."""
        if not (ends := self.past.get((place, ""))) or not start.numbered:
            return False
        return any(past.end and _follows(past.end, start) for past in ends)

    def _remember(self, place: Place, slot: str, past: Past) -> None:
        if (kept := self.past.get((place, slot))) is None:
            if len(self.past) >= KEPT_PLACES:
                del self.past[next(iter(self.past))]
            kept = self.past[place, slot] = []
        kept.append(past)
        if len(kept) > KEPT_PAST:
            del kept[0]


def _follows(end: Word, start: Word) -> bool:
    """Without numbers, both clocks must agree: one that was set back proves nothing alone."""
    return (
        end.series == start.series and end.position > start.position and (start.numbered or start.at < end.at + HOLD_S)
    )
