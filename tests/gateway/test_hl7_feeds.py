"""What real feeds do beyond one alarm in one message, and what the ward's board makes of it. All are made up."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.hl7.convert import convert
from gateway.hl7.frames import Frames
from gateway.hl7.translate import Link, Translator
from gateway.vocabulary import Vocabulary
from tests.gateway.test_hl7 import NOON, Feed, changes, events_of, spooled
from tests.support.hl7 import PID, adt, alert, framed, message, mindray, philips
from tests.support.ward import SITE, T0, Timeline

HEADER = "MSH|^~\\&|CM||||20260401090000||ORU^R01|CN1|P|2.4"
LOSS, RATE = "OBX||TX|5^HardInop^MDIL-ALERT||NO SIGNAL", "OBX||NM|0002-4182^HR^MDIL||61"


def said(*messages, **options):
    return [(e["kind"], e.get("state"), e["bed"]) for e in events_of(*messages, **options) if e["kind"] != "heartbeat"]


def test_each_patient_group_and_each_order_has_its_own_bed_and_alert():
    groups = [PID, "PV1|||^^701-1", "OBR", RATE, PID, "PV1|||^^702-1", "OBR", LOSS, "OBR", RATE]
    assert said(message(HEADER, *groups)) == [("signal_loss", "start", "702-1")]
    second = alert("196802", number="8").split("\r")[3:]
    assert changes(message(alert(), *second)) == [("electrode_off", "start"), ("battery_low", "start")]


def test_several_messages_in_a_frame_are_each_acknowledged(offline):
    new_intake, spool, _ = offline
    replies = new_intake().take(message(alert(), alert(number="8", bed="^^702-1")).encode(), Link())
    assert [reply.split(b"|")[-1] for reply in replies] == [b"m7\r", b"m8\r"] and spooled(spool) == ["start", "start"]


def test_measurements_sent_apart_end_no_alarm_and_an_empty_list_does():
    def sent(what, *rows):
        return message(HEADER, "PV1|||^^701-1", f"OBR||||{what}", *rows)

    assert changes(sent("ALARM", LOSS), sent("MONITOR", RATE)) == [("signal_loss", "start")]
    assert changes(sent("ALARM", LOSS), sent("ALARM"))[-1] == ("signal_loss", "end")


@pytest.mark.parametrize(
    ("event", "source", "kind"),
    [
        ("196736^MDC_EVT_WEAK", "69642^MDC_DEV_ANALY_SAT_O2_VMD", "probe_off"),
        ("196736^MDC_EVT_WEAK", "70687", "other"),
        ("196748^MDC_EVT_COMM_LOST", "69902^MDC_DEV_METER_TEMP_VMD", "other"),
        ("196748^MDC_EVT_COMM_LOST", "69965^MDC_DEV_MON_PHYSIO_MULTI_PARAM_MDS", "signal_loss"),
        ("196748^MDC_EVT_COMM_LOST", "69798^MDC_DEV_ECG_VMD", "signal_loss"),
        ("196662^MDC_EVT_INTERF", "69798^MDC_DEV_ECG_VMD", "artifact"),
        ("196662^MDC_EVT_INTERF", "69965", "spikes"),
    ],
)
def test_the_source_decides_whether_it_is_radio(event, source, kind):
    assert changes(message(alert(event), f"OBX|4|CWE|68480^MDC_ATTR_ALERT_SOURCE^MDC|1|{source}")) == [(kind, "start")]


def test_the_watchdog_is_a_heartbeat_in_every_phase():
    events = events_of(*(alert("198200", phase=phase) for phase in ("start", "continue", "end")))
    assert [event["kind"] for event in events] == ["heartbeat"] * 3


def test_an_alert_with_no_end_to_come_ends_by_the_clock_in_a_silent_feed(offline):
    assert changes(alert(phase="start_only")) == [("electrode_off", "start"), ("electrode_off", "end")]
    new_intake, spool, clock = offline
    (intake := new_intake()).take(alert(phase="start_only").encode(), Link())
    for clock.now, expected in ((T0 + 59, ["start"]), (T0 + 60, ["start", "end"])):
        intake.expire()
        assert spooled(spool) == expected


@pytest.mark.parametrize(
    ("charset", "escaped"),
    [
        ("UNICODE UTF-8", "\\XE99BBB\\\\XE6\\\\XB3A2\\\\Xe58887e3828c\\"),
        ("", f"\\X{'電波切れ'.encode('cp932').hex()}\\"),
    ],
)
def test_hex_escapes(charset, escaped):
    (event,) = events_of(alert(f"9^X^99L^^^^^^{escaped}", charset=charset))
    assert (event["kind"], event["text"]) == ("signal_loss", "電波切れ")


@given(st.sampled_from(["utf-8", "cp932", "iso2022_jp"]), st.integers(4, len(PID)), st.integers(0, 255), st.booleans())
def test_a_damaged_byte_in_pid_does_not_garble_the_alarm(encoding, place, byte, live):
    data = bytearray(framed(alert("9^X^99L^^^^^^電波切れ", charset=""), encoding))
    data[data.index(b"PID") + place] = byte
    (data,) = Frames().feed(bytes(data)) if live else (bytes(data),)
    (event,) = convert(data, Translator(Vocabulary(SITE, "rx-7e")), NOON)
    assert (event["bed"], event["text"]) == ("701-1", "電波切れ")


def test_an_older_mindray_names_its_bed_once_and_mixes_in_status_rows():
    introduction = message("MSH|^~\\&|||||||ORU^R01|103|P|2.3.1|", PID, "PV1||I|^^7E&701-1&3232237756&4601&&1")
    listed = message(mindray(56, "ECG Lead Off"), "OBX||CE|2041^||0^")
    assert said(introduction, listed, mindray(56)) == [("electrode_off", state, "701-1") for state in ("start", "end")]
    assert said(listed, introduction, listed)[1:] == [
        ("electrode_off", "start", "701-1"),
        ("electrode_off", "end", "rx-7e"),
    ]


def test_adt_admits_moves_and_discharges_on_this_ward_alone_and_keeps_no_name():
    ours = [adt("A01", "7E^701^1"), adt("A02", "7E^702^1", "7E^701^1"), adt("A02", "6W^601^1", "7E^702^1")]
    others = [adt("A03", "6W^701^1"), adt("A01", "ICU^9^1"), adt("A08", "7E^701^1")]
    assert [(kind, bed) for kind, _, bed in said(*ours, *others)] == [
        *(("admit", "701-1"), ("discharge", "701-1"), ("admit", "702-1"), ("discharge", "702-1"))
    ]
    assert "Secretname" not in json.dumps(events_of(*ours))


@pytest.fixture
def feed(offline):
    feed = Feed(offline)
    feed.ward = Timeline(admitted=False)
    return feed


def lists(feed, start, end, beds=("701-1", "702-1"), *alerts):
    for second in range(start, end, 10):
        for bed in beds:
            feed.send(second, philips(f"2026040109{second // 60:02}{second % 60:02}", *alerts, bed=bed))
    return {bed.bed: bed.status for bed in feed.ward.engine.beds("7E") if bed.status != "empty"}


def test_a_bed_that_the_feed_speaks_of_is_in_use_and_one_that_drops_out_is_unknown(feed):
    assert lists(feed, 0, 30) == {"701-1": "monitored", "702-1": "monitored"}
    feed.ward.restart()
    feed.intake = feed.new_intake()
    assert lists(feed, 30, 150, ["702-1"]) == {"701-1": "unknown", "702-1": "monitored"}
    feed.ward.do(150, "discharge", ward="7E", bed="701-1")
    assert lists(feed, 150, 200, ["702-1"]) == {"702-1": "monitored"}
    assert lists(feed, 200, 230) == {"701-1": "monitored", "702-1": "monitored"}


def test_a_monitor_left_on_does_not_refill_a_discharged_bed(feed):
    assert lists(feed, 0, 60, ["701-1"], (5, "NO SIGNAL")) == {"701-1": "monitored"}
    feed.ward.do(60, "discharge", ward="7E", bed="701-1")
    assert lists(feed, 70, 150, ["701-1"], (5, "NO SIGNAL")) == {}


def test_an_alert_alone_puts_a_bed_in_use_unless_its_feed_has_discharged_it(feed):
    feed.send(0, adt("A03", "7E^702^1"))
    for number, bed in enumerate(("7E^701^1", "7E^702^1")):
        feed.send(1, alert(bed=bed, number=number)).send(2, alert(bed=bed, number=number, phase="end"))
    assert lists(feed, 0, 0) == {"701-1": "monitored"}


def test_a_heart_rate_ends_the_absence_of_a_patient_whom_nobody_admitted(feed):
    lists(feed, 0, 30)
    feed.ward.do(30, "away", ward="7E", bed="701-1", duration_s=3_000)
    assert lists(feed, 30, 70)["701-1"] == "away"  # still on the air, on the way out
    assert lists(feed, 70, 200, ["701-1"], (5, "NO SIGNAL"))["701-1"] == "away"
    assert lists(feed, 200, 240)["701-1"] == "monitored"
    lists(feed, 240, 280, ["701-1"], (5, "NO SIGNAL"))
    assert feed.ward.alarms[-1].state == "unacknowledged"


def sourced(text, source="69965", event="196748^MDC_EVT_COMM_LOST", **options):
    return message(
        alert(f"{event}^MDC^^^^^^{text}", **options), f"OBX|4|CWE|68480^MDC_ATTR_ALERT_SOURCE^MDC|1|{source}"
    )


@pytest.mark.parametrize(
    ("text", "source", "kind"),
    [
        ("Telemetry signal lost: no ECG or SpO2", "69965", "signal_loss"),
        ("No Signal", "1^MDC_DEV_UNHEARD_OF_VMD", "signal_loss"),
        ("RF Interference", "69642", "probe_off"),
        ("Battery Weak", "69965", "battery_low"),
        ("AC Power Lost", "69965", "other"),
    ],
)
def test_a_known_text_says_more_than_a_vague_code_and_less_than_the_source(text, source, kind):
    assert changes(sourced(text, source)) == [(kind, "start")]


@pytest.mark.parametrize(
    "others",
    [
        [sourced("SpO2 lost", "69642", phase="end", number="7")],
        [sourced("No Signal", number="8", phase="tpoint")],
        [
            sourced("No Signal", number="8"),
            *(sourced("No Signal", number="8", phase=p, state="latched") for p in ("end", "reset")),
        ],
        [sourced("No Signal", bed="6W^701^1", phase="end")],
        [sourced("No Signal", bed="ICU^701^1", phase="end"), adt("A03", "ICU^701^1")],
    ],
)
def test_nothing_but_its_own_end_ends_an_alert(feed, others):
    for text in (sourced("No Signal"), *others):
        feed.send(0, text)
    feed.send(100, alert("198200", at="20260401090140+0900"))
    assert feed.holding(120) == [("701-1", "signal_loss")]


def test_an_inop_raised_to_red_is_still_technical():
    assert changes(philips("20260401090000", (1, "!!!REPLACE BATTERY"), (1, "***ASYSTOLE"))) == [
        ("battery_empty", "start")
    ]


def test_two_patients_swap_beds_and_an_alert_goes_with_its_own(feed):
    feed.send(0, alert()).send(0, adt("A01", "7E^702^1"))
    for places in (("7E^702^1", "7E^701^1"), ("7E^701^1", "7E^702^1")):
        feed.send(1, adt("A02", *places))
    assert [bed.bed for bed in feed.ward.engine.beds("7E") if bed.admitted] == ["701-1", "702-1"]
    assert feed.holding(20) == [("702-1", "electrode_off")]
    assert feed.send(30, alert(phase="end", at="20260401090030+0900")).holding(30) == []


def test_a_damaged_byte_at_the_end_of_a_read_does_not_end_the_frame():
    frames, (head, tail) = Frames(), framed(alert()).split(b"Taro")
    assert frames.feed(head + b"\x1c") == [] and b"OBX|3" in frames.feed(tail)[0]


def test_a_bed_first_named_between_heartbeats_is_told_without_another_message(feed):
    for bed in ("701-1", "702-1"):
        feed.send(0, philips("20260401090000", bed=bed))
    feed.clock.now += 5
    feed.intake.expire()
    assert json.loads(feed.spool.after(1, 1)[0].body)["beds"] == {"702-1": "heard"}
