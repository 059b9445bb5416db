"""A replay as an account that an engineer can hand to a vendor."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from triage.causes import CAUSES, KINDS
from triage.diagnosis import telling
from triage.diagnosis.verdict import actions
from triage.records import Alarm, Changes, Incident
from triage.site import Site
from triage.text import Language, Text, joined, listed, printable
from triage.times import duration, iso, local

SHOWN_ALARMS = 12


def lines(site: Site, history: Changes, language: Language) -> Iterator[str]:
    incidents = sorted((i for i in history.incidents.values() if not i.merged_into), key=lambda i: i.opened_at)
    alarms = defaultdict(list)
    for alarm in history.alarms.values():
        alarms[history.incident_of(alarm)].append(alarm)
    title = Text(
        "{site}: alarms {a}, incidents {i}. Times are {zone}.", "{site}: アラーム{a}件、トラブル{i}件(時刻は{zone})"
    )
    lines = [title(site=site.site.name, a=len(history.alarms), i=len(incidents), zone=site.site.timezone)]
    counts = Counter(incident.cause for incident in incidents).most_common()
    lines += [Text("  {n:4}  {cause}", "  {n:4}  {cause}")(n=n, cause=CAUSES[cause].name) for cause, n in counts]
    yield from (printable(line.to(language)) for line in lines)
    for incident in incidents:
        yield ""
        yield from (printable(line.to(language)) for line in _incident(site, incident, alarms[incident.id]))


def _incident(site: Site, incident: Incident, alarms: list[Alarm]) -> Iterator[Text]:
    zone, holding = site.zone, Text("still holding", "継続中")
    yield Text("{id}  {name} ({cause})", "{id}  {name} ({cause})")(
        id=incident.id, name=telling.with_probability(incident, incident.cause), cause=incident.cause
    )
    yield Text("  Where:  ward {w}; beds {b}; channels {c}", "  場所:  病棟 {w}、ベッド {b}、チャネル {c}")(
        w=incident.ward, b=listed(incident.beds, 40) or "-", c=listed(incident.channels, 40) or "-"
    )
    lasted = holding if incident.closed_at is None else duration(incident.closed_at - incident.opened_at)
    yield Text("  When:   {at}, {lasted}", "  時刻:  {at}、{lasted}")(at=iso(incident.opened_at, zone), lasted=lasted)
    if incident.cause == "undetermined" and incident.candidates:
        names = joined(telling.with_probability(incident, cause) for cause in incident.candidates[:4])
        yield Text("  Could be, likeliest first: {names}", "  候補(可能性の高い順): {names}")(names=names)
    yield from (Text("  {r}", "  {r}")(r=telling.risk(incident, cause)) for cause in incident.risks)
    yield Text("  Flowchart:", "  フローチャート:")
    for number, step in enumerate(incident.path, 1):
        english, japanese = (f"{q} {a}" + (f" ({f})" if f else "") for q, a, f in (step.to("en"), step.to("ja")))
        yield Text(f"    {number}. {english}", f"    {number}. {japanese}")
    if incident.reasons:
        yield Text("  {h}", "  {h}")(h=telling.reasons_heading(incident))
        yield from (Text("    {r}", "    {r}")(r=telling.reason(reason)) for reason in incident.reasons)
    for suspect in incident.suspects:
        yield Text("  Register: {s}", "  管理表: {s}")(s=suspect)
    yield Text("  To do:", "  対応:")
    yield from (Text(f"    - {action.en}", f"    - {action.ja}") for action in actions(incident))
    yield Text("  Alarms:", "  アラーム:")
    for alarm in alarms[:SHOWN_ALARMS]:
        yield Text(
            "    {at}  {kind}, bed {bed}, channel {c}, {lasted}",
            "    {at}  {kind}、ベッド {bed}、チャネル {c}、{lasted}",
        )(
            at=local(alarm.started_at, zone, "%H:%M:%S"),
            kind=KINDS[alarm.kind],
            bed=alarm.bed or "-",
            c=alarm.channel or "-",
            lasted=holding if alarm.ended_at is None else duration(alarm.ended_at - alarm.started_at),
        )
    if len(alarms) > SHOWN_ALARMS:
        yield Text("    and {n} more; --json lists all", "    ほか{n}件(--json で全件)")(n=len(alarms) - SHOWN_ALARMS)
