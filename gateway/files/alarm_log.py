"""A central monitor's alarm history as events."""

import json
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from hashlib import blake2b
from pathlib import Path

from gateway.files.table import Headings, Record, read_records, read_sheets
from gateway.spool import Raw
from gateway.vocabulary import PHYSIOLOGICAL, Tally, Vocabulary
from triage import spelling
from triage.spelling import DateOrder, plain
from triage.text import InputError, printable
from triage.times import DAY_S, iso

HEADINGS: Headings = {
    "date": "日付,年月日,発生日,alarm date",
    "time": "時刻,時間,日時,発生時刻,発生日時,datetime,timestamp,alarm time,event time",
    "ward": "病棟,病棟名,unit,department",
    "bed": "ベッド名,ベッド,ベッド番号,病床,病床名,床,bed name,bed label,bed id,bed no",
    "channel": "チャネル,チャンネル,チャネル番号,ch",
    "event": "項目,イベント,種別,状態,event type,item,action,state,status",
    "text": "内容1,内容,アラーム,アラーム名,アラーム内容,メッセージ,"
    "alarm,alarm text,alarm name,alarm message,message,description",
    "text2": "内容2,詳細,detail,details",
    "start": "開始時刻,開始,開始日時,start time,started,onset",
    "end": "終了時刻,終了,終了日時,end time,ended,stop time",
    "duration": "継続時間,持続時間,継続秒数,duration s,duration sec,length",
    "minutes": "継続時間(分),持続時間(分),duration min,duration minutes",
}
WARNING_HOLDS_S = 7_200  # a battery warning logged without an end is held until the loss that follows it, or this long
_ENDS = re.compile(r"\b(end|ended|stop|cleared|resolved)$|終了|解除|復帰|回復", re.IGNORECASE)
_STARTS = re.compile(r"\b(start|started|begin|onset)$|開始|発生", re.IGNORECASE)
_OPERATION = re.compile(
    r"silenc|suspend|pause[ds]|resum|acknowledg|admit|discharg|limit|消音|中断|再開|入床|退床|設定", re.IGNORECASE
)
_CLOCK_ALONE = re.compile(r"(午前|午後)? ?\d{1,2}[:時][^/年-]*|0?\.\d+|0")


@dataclass(slots=True)
class Logged:
    """One row. An alarm may have a row for each end, or one row with no length."""

    ward: str
    bed: str
    channel: int | None
    text: str
    start: float | None
    end: float | None
    momentary: bool = False


@lru_cache(4_096)
def _words(text: str) -> str:
    return " ".join(printable(plain(text[:200])).split())


def read_log(path: Path, zone: tzinfo, named: Sequence[str], order: DateOrder | None) -> tuple[list[Logged], Tally]:
    def instant(record: Record, field: str) -> float:
        text, on = plain(record[field]), record.get("date")
        if not text:
            raise InputError(f"{field} is empty")
        return (
            spelling.instant(on, text, zone, order)
            if on and _CLOCK_ALONE.fullmatch(text)
            else spelling.moment(text, zone, order).timestamp()
        )

    def build(record: Record) -> Logged | None:
        event = _words(record.get("event", ""))
        text = _words(f"{record.get('text', '')} {record.get('text2', '')}")
        if not text and _OPERATION.search(event):
            return None
        length = None
        if record.get("duration") or record.get("minutes"):
            length = (
                spelling.length_s(record["duration"])
                if record.get("duration")
                else 60 * spelling.number(record["minutes"])
            )
            if not 0 <= length <= 366 * DAY_S:
                raise InputError("the duration is negative or over a year")
        channel = spelling.whole(record["channel"]) if record.get("channel") else None
        if channel is not None and not 0 < channel < 100_000:
            raise InputError(f"{channel} is not a channel")
        row = Logged(_words(record.get("ward", "")), _words(record.get("bed", "")), channel, text or event, None, None)
        if not row.text or not (row.bed or row.channel):
            raise InputError("it names no bed or channel" if row.text else "it names no alarm")
        stamp = "time" if "time" in record else "date"
        if _ENDS.search(event) and record.get(stamp) and (stamp == "time" or not record.get("end")):
            # The row's own time has seconds where the start and end columns may not.
            row.end = instant(record, stamp)
            row.start = (
                row.end - length if length is not None else instant(record, "start") if record.get("start") else None
            )
        else:
            row.start = instant(record, "start" if record.get("start") or stamp not in record else stamp)
            row.end = (
                row.start + length if length is not None else instant(record, "end") if record.get("end") else None
            )
            row.momentary = row.end is None and not _STARTS.search(event)
        if row.start is not None and row.end is not None and row.end < row.start:
            if not any(_CLOCK_ALONE.fullmatch(plain(record.get(field, ""))) for field in ("start", "end")):
                raise InputError("it ends before it starts")
            row.start, row.end = (row.start - DAY_S, row.end) if _ENDS.search(event) else (row.start, row.end + DAY_S)
        return row

    required = ("time|start|date", "bed|channel", "text|event")
    rows, problems = read_records(path, read_sheets(path), HEADINGS, required, build, named)
    tally = Tally(problems=problems)
    tally.left_out["operations"] = sum(row is None for row in rows)
    return [row for row in rows if row], tally


def to_events(rows: list[Logged], vocabulary: Vocabulary, tally: Tally) -> list[Raw]:
    """In time order. An event's id follows from its content, so the same row always gives the same event."""
    site, technical = vocabulary.site, []
    losses: dict[object, list[float]] = defaultdict(list)
    last_end: dict[object, float] = defaultdict(float)
    for row in rows:
        kind = vocabulary.kind_of(row.text)
        if kind == PHYSIOLOGICAL or (kind is None and vocabulary.is_physiological(row.text)):
            tally.left_out["physiological alarms"] += 1
            continue
        if kind is None:
            tally.unknown(row.text)
        technical.append((row, kind or "other"))
        if kind == "signal_loss" and row.start is not None:
            losses[row.ward, row.bed, row.channel].append(row.start)
        if row.end is not None:
            key = (row.ward, row.bed, row.channel, row.text)
            last_end[key] = max(last_end[key], row.end)
    for starts in losses.values():
        starts.sort()

    @lru_cache(4_096)
    def where(ward_name: str, bed: str, channel: int | None) -> tuple[Raw, str]:
        ward = site.ward_named(ward_name) if ward_name else None
        own = site.receiver[vocabulary.receiver]
        receiver = next((r for r in (own, *site.receivers) if ward and r.ward == ward.id), own)
        # Another ward's bed of the same name is another bed.
        stranger = ward_name and ward is None and len({row.ward for row in rows}) > 1
        fields = {
            "receiver": receiver.id,
            "bed": f"{ward_name} {bed}" if stranger else vocabulary.bed(bed) or bed,
            "channel": channel,
        }
        return {name: value for name, value in fields.items() if value}, json.dumps(fields)

    timed: dict[tuple[float, int, str], Raw] = {}
    for row, kind in technical:
        start, end = row.start, row.end
        if (
            start is not None
            and end is None
            and (row.momentary or last_end[row.ward, row.bed, row.channel, row.text] < start)
        ):
            # With no end on record it counts as an alarm, but for no longer than it takes to become one.
            end = start + max(1, next(policy.delay_s for name, policy in site.alarms.kinds.items() if name == kind))
            if kind.startswith("battery"):
                following = losses[row.ward, row.bed, row.channel]
                index = bisect_left(following, start)
                end = min([*following[index : index + 1], start + WARNING_HOLDS_S])
        fields, spelt = where(row.ward, row.bed, row.channel)
        digest = blake2b(f"{spelt}{row.text}{start}{end}".encode(), digest_size=6).hexdigest()
        common = {"kind": kind, **fields, "text": row.text, "code": row.text}
        for state, at, rank in (("start", start, 1), ("end", end, 0 if start != end else 2)):
            if at is not None:
                name = f"log-{at:.0f}-{digest}-{state}"
                timed[at, rank, name] = {"id": name, "at": iso(at, site.zone), "state": state, **common}
    return [timed[key] for key in sorted(timed)]


def site_toml(rows: list[Logged], timezone: str) -> str:
    """A first site file, from the wards and beds that a log names. `501-1` and `501A` are beds of room 501."""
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
