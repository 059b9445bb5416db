import asyncio
import json
from contextlib import suppress
from datetime import datetime
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from broker.embedded import free_port
from broker.session import Session
from gateway.hl7.convert import convert
from gateway.hl7.frames import Frames
from gateway.hl7.translate import Link, Translator
from gateway.vocabulary import Vocabulary
from tests.support.hl7 import alert, framed, mindray, philips
from tests.support.live import Live, until
from tests.support.screen import screen_of
from tests.support.servers import WARDWAVE, Process, listening
from tests.support.ward import SITE, SITE_TOML, T0, Timeline
from triage.events import parse_event
from triage.site import parse_site
from triage.text import InputError

NOON = datetime.fromisoformat("2026-04-01T12:00:00+09:00")


def events_of(*messages, site=SITE, encoding="utf-8", **options):
    translator = Translator(Vocabulary(site, "rx-7e"), **options)
    return convert(b"".join(framed(text, encoding) for text in messages), translator, NOON)


def changes(*messages, **options):
    return [(event["kind"], event["state"]) for event in events_of(*messages, **options) if "state" in event]


def test_an_alert_starts_and_ends_under_one_code_and_no_name_goes_further():
    start, end = events_of(alert(), alert(phase="end", state="inactive", number="8", parent="7"))
    assert (start["kind"], start["bed"], start["at"]) == ("electrode_off", "701-1", "2026-04-01T09:00:00+09:00")
    assert (end["state"], end["code"]) == ("end", start["code"])
    assert "Secretname" not in json.dumps([start, end]) and "4711" not in json.dumps(start | {"id": "", "order": ""})


def test_the_end_of_one_alert_leaves_another_of_the_same_kind():
    first, second, repeat, end = events_of(
        alert(), alert(number="8"), alert(phase="continue", number="9"), alert(phase="end", number="10", parent="8")
    )
    assert first["code"] == repeat["code"] != second["code"] == end["code"]


@pytest.mark.parametrize(
    ("phase", "state", "expected"),
    [
        *[(p, "active", "start") for p in ("present", "update", "escalate", "inactivate", "acknowledged", "reset")],
        *[(p, s, "end") for p, s in (("stop", ""), ("reset", "inactive"), ("update", "latched"))],
    ],
)
def test_phases(phase, state, expected):
    assert changes(alert(phase=phase, state=state)) == [("electrode_off", expected)]


def test_a_point_in_time_is_held_long_enough_to_alarm():
    _, end, _ = events_of(alert(phase="tpoint"), alert("196614^MDC_EVT_ACTIVE", at="20260401091000"))
    assert (end["state"], end["at"]) == ("end", "2026-04-01T09:01:00+09:00")


@pytest.mark.parametrize(
    ("event", "kind", "expected"),
    [
        ("1^MDC_EVT_LEAD_OFF", "ST", ["electrode_off"]),
        ("30470", "ST", ["signal_loss"]),
        ("196916^MDC_EVT_SENSOR_DISCONN", "SP", ["probe_off"]),
        ("196660^MDC_EVT_INOP^MDC^^^^^^INTERMITTENT SIGNAL LOSS", "ST", ["spikes"]),
        ("5^VENDOR_EVT_NEW", "ST", ["other"]),
        ("5^VENDOR_EVT_NEW", "", ["other"]),
        ("196648^MDC_EVT_HI", "SP", []),
        ("0^MDCX_EVT_ALERT_ADVISORY", "SA", []),
        ("196614^MDC_EVT_ACTIVE", "SA", ["heartbeat"]),
    ],
)
def test_kinds(event, kind, expected):
    assert [each["kind"] for each in events_of(alert(event, kind=kind))] == expected


@pytest.mark.parametrize("at", ["20260401090001.250+0900", "202604010900012500", "20260401000001.2500+0000"])
def test_times_with_fractions(at):
    assert datetime.fromisoformat(events_of(alert(at=at))[0]["at"]).timestamp() == T0 + 1.25


@pytest.mark.parametrize(
    ("charset", "encoding", "text"),
    [
        ("~ISO IR87", "iso2022_jp", "万一の故障"),
        ("8859/1", "latin-1", "Gerät prüfen"),
        ("UNICODE UTF-8", "cp932", "装置点検"),
    ],
)
def test_character_sets(charset, encoding, text):
    assert events_of(alert(f"5^X^MDC^^^^^^{text}", charset=charset), encoding=encoding)[0]["text"] == text


def test_a_philips_alarm_ends_by_dropping_out_of_its_own_beds_list():
    off, red = (5, "LEADS OFF"), (1, "*** ASYSTOLE")
    lists = [
        philips("20260401090000", off, red),
        philips("20260401090005", bed="702-1"),
        philips("20260401090010", off),
    ]
    assert changes(*lists) == [("electrode_off", "start")]
    assert changes(*lists, philips("20260401090015", red))[1:] == [("electrode_off", "end")]


def test_an_older_mindray_list_is_ended_only_by_another_technical_list():
    lists = [mindray(56, "ECG Lead Off"), mindray(54, "HR High"), mindray(204), mindray(56)]
    assert [(e["state"], e["bed"], e["at"]) for e in events_of(*lists, bed="703-1")] == [
        (state, "703-1", NOON.isoformat()) for state in ("start", "end")
    ]
    assert len(events_of(*lists[:3])) == 1


def test_a_site_extends_the_table_and_aliases_beds():
    site = parse_site(SITE_TOML + '[mapping.alarms]\n"tx  ＦＡＵＬＴ" = "signal_loss"\n"LEADS OFF" = "physiological"\n'
                      '[mapping.beds]\nTele7 = "704-2"\n')  # fmt: skip
    (event,) = events_of(philips("20260401090000", (5, "TX FAULT"), (5, "LEADS OFF"), bed="tele7"), site=site)
    assert (event["kind"], event["bed"]) == ("signal_loss", "704-2")


@given(
    st.lists(
        st.tuples(
            st.integers(0, 999),
            st.integers(0, 9),
            st.binary(max_size=6) | st.sampled_from([b"|", b"^", b"\r", b"\x1b$B"]),
        ),
        max_size=8,
    ),
    st.integers(0, 2),
)
def test_a_damaged_message_gives_valid_events_or_a_clear_error(damage, which):
    data = bytearray([alert(), philips("20260401090000", (5, "NO SIGNAL")), mindray(56, "x")][which].encode())
    for at, length, junk in damage:
        data[at % (len(data) + 1) : at % (len(data) + 1) + length] = junk
    events = []
    with suppress(InputError):
        events = convert(bytes(data), Translator(Vocabulary(SITE, "rx-7e")), NOON)
    assert all(parse_event(json.loads(json.dumps(event)), SITE) for event in events)


@given(st.lists(st.integers(0, 60)))
def test_frames_come_out_whole_however_the_stream_is_cut(cuts):
    stream, frames = b"noise\x0bunfinished" + framed("first") + b"\n" + framed("second"), Frames()
    edges = [0, *sorted(cuts), 99]
    assert [f for a, b in pairwise(edges) for f in frames.feed(stream[a:b])] == [b"first", b"second"]


def handle(intake, frame):
    return b"".join(intake.take(frame, Link()))


def spooled(spool):
    return [json.loads(row.body).get("state", "heartbeat") for row in spool.after(0, 99)]


def test_only_what_is_spooled_is_acknowledged(offline):
    new_intake, spool, _ = offline
    intake, frame = new_intake(), philips("20260401090000", (5, "LEADS OFF")).encode()
    spool._db.execute("PRAGMA query_only = true")
    assert b"MSA|AR|HP01" in handle(intake, frame)
    spool._db.execute("PRAGMA query_only = false")
    assert b"MSA|AA|HP01" in handle(intake, frame) and b"MSA|CA|m7" in handle(intake, alert().encode())
    (oversized,) = Frames().feed(framed(alert(number="9") + "x" * 2_000_000))
    assert b"MSA|CR|m9" in handle(intake, oversized) and b"MSA|AE" in handle(intake, b"hello")
    assert spooled(spool) == ["start", "start"]


def test_heartbeats_follow_the_monitor_and_an_end_is_inferred_across_a_restart(offline):
    new_intake, spool, clock = offline
    intake = new_intake()
    for second in (0, 1, 6):
        clock.now = T0 + second
        handle(intake, philips(f"2026040109000{second}", (5, "LEADS OFF")).encode())
    handle(new_intake(), philips("20260401090009").encode())
    assert spooled(spool) == ["start", "heartbeat", "heartbeat", "end", "heartbeat"]


async def test_the_live_gateway_puts_technical_alarms_on_the_nurses_screen(address, sqlite, start, site_file, tmp_path):
    port = free_port()
    arguments = [
        "gateway",
        "hl7",
        "--site",
        site_file,
        "--receiver",
        "rx-7e",
        "--broker",
        address,
        "--listen",
        f"127.0.0.1:{port}",
    ]
    gateway = start(Process([*WARDWAVE, *arguments], tmp_path / "gateway.log"))
    async with Live(address, sqlite) as live, screen_of(session := Session(SITE, address, "nao", "nurse")) as screen:
        await until(lambda: listening(port))
        for text in (philips("20260401085900", (5, "LEADS OFF"), (1, "***TACHY")), alert("196802", bed="^^702-1")):
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(framed(text))
            assert b"A|" in await reader.readuntil(b"\x1c\r")
            writer.close()
        await screen.shows("702-1 +Battery low")
        await live.at(10)
        await screen.shows(r"701-1 +Electrode off .* Electrode or probe")
        assert len(session.alarms) == 2 and "Secretname" not in repr(live.probe.heard)
    assert gateway.stop() == 0 and gateway.said("physiological alarms: 1")


@pytest.mark.parametrize("at", ["20260331190000-0500", "20260331203000-0330", "20260401054500+0545"])
def test_a_utc_offset_keeps_its_sign(at):
    assert datetime.fromisoformat(events_of(alert(at=at))[0]["at"]).timestamp() == T0


class Feed:
    """An intake, and an engine that is given all that it spools."""

    def __init__(self, offline):
        self.new_intake, self.spool, self.clock = offline
        self.intake, self.ward, self.events = self.new_intake(), Timeline(), []

    def send(self, at, text):
        self.clock.now = T0 + at
        assert b"A|" in handle(self.intake, text.encode())
        for row in self.spool.after(len(self.events), 99):
            self.events.append(json.loads(row.body))
            self.ward.arrives(at, self.events[-1])
        return self

    def holding(self, at):
        return [(alarm.bed, alarm.kind) for alarm in self.ward.until(at).engine.open_alarms() if not alarm.ended_at]


@pytest.mark.parametrize("how", ["battery_changed", "restore"])
def test_what_a_monitor_goes_on_listing_comes_back(offline, how):
    feed = Feed(offline).send(0, philips("20160802104800", (5, "REPLACE BATTERY")))
    assert [alarm.started_at for alarm in feed.ward.alarms] == [T0]
    feed.ward = Timeline() if how == "restore" else feed.ward.do(1, how, ward="7E", channel=6002)
    assert feed.holding(1) == []
    for second in range(1, 7):
        feed.send(second, philips(f"2016080210480{second}", (5, "REPLACE BATTERY")))
    assert [bed for bed, _ in feed.holding(6)] == ["701-1"]
    assert len(feed.events) == 3


def test_a_gateway_that_has_lost_its_spool_ends_only_what_the_monitor_has_been_seen_to_drop(offline):
    feed = Feed(offline)
    for bed in ("701-1", "702-1"):
        feed.send(0, philips("20260401090000", (5, "LEADS OFF"), bed=bed))
    feed.spool.add([], {"hl7 rx-7e": "{}"})
    feed.intake = feed.new_intake()
    assert feed.send(30, philips("20260401090030", bed="702-1")).holding(31) == [("701-1", "electrode_off")]


def test_a_monitors_clock_that_goes_back_an_hour_reorders_nothing(offline):
    feed = Feed(offline).send(0, alert()).send(20, alert(phase="end", number="8", parent="7", at="20260401080020"))
    assert feed.holding(21) == []
    assert feed.send(25, alert(number="9", at="20260401080025")).holding(35) == [("701-1", "electrode_off")]


@pytest.mark.parametrize("new_header", [False, True])
def test_a_message_sent_again_after_a_crash_is_stored_once(offline, new_header):
    feed = Feed(offline).send(0, alert())
    feed.intake = feed.new_intake()
    feed.send(2, alert().replace("090000", "090002", new_header))
    assert [event["state"] for event in feed.events if "state" in event] == ["start"]


def test_a_monitor_that_numbers_every_message_alike_loses_no_start(offline):
    feed = Feed(offline).send(0, alert()).send(0, alert(phase="end")).send(0, alert())
    assert feed.holding(10) == [("701-1", "electrode_off")]


def test_a_converted_capture_restates_and_is_the_same_every_time():
    lists = [philips(f"202604010900{second:02}", (5, "LEADS OFF")) for second in range(12)]
    events = events_of(*lists)
    assert [(event["kind"], event["order"]["number"]) for event in events] == [
        ("electrode_off", 1),
        ("heartbeat", 2),
        ("heartbeat", 3),
    ]
    assert events[1]["active"] == [{"kind": "electrode_off", "bed": "701-1", "code": "LEADS OFF", "text": "LEADS OFF"}]
    assert events == events_of(*lists)


def test_active_is_sent_only_while_it_is_complete():
    def lists(second, *beds):
        return [philips(f"202604010900{second:02}", (5, "LEADS OFF"), bed=bed) for bed in beds]

    messages = [*lists(0, "701-1", "702-1"), *lists(5, "701-1"), *lists(10, "701-1"), *lists(15, "701-1")]
    beats = [event for event in events_of(*messages) if event["kind"] == "heartbeat"]
    assert [[entry["bed"] for entry in beat.get("active", ())] for beat in beats] == [["701-1", "702-1"]] * 2 + [[]]
    assert (beats[2]["partial"]["beds"], len(beats[2]["partial"]["active"])) == (["701-1"], 1)
