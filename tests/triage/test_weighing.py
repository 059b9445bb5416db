"""The table, and what is made of its probabilities: names, reasons, risks, owners and a hospital's own rates."""

import csv
from importlib.resources import files

import pytest

from tests.support.ward import SITE_TOML, Timeline
from triage.causes import CAUSES
from triage.diagnosis import checks, verdict, weights
from triage.diagnosis.weights import BASE_RATES, Confirmed
from triage.evidence.observations import OBSERVATIONS
from triage.records import Answer
from triage.settings import Thresholds
from triage.site import parse_site
from triage.text import InputError

ROWS = list(csv.DictReader(files("triage.diagnosis").joinpath("weights.csv").read_text("utf-8").splitlines()))


def switched_off():
    return Timeline().levels(-300, 0).at(0, "signal_loss", 6002, "start").levels(0, 900, {6002: 6})


def test_the_table_has_a_fitted_row_for_each_value_of_each_observation():
    wanted = [(name, value) for name, observation in OBSERVATIONS.items() for value in observation.rows()]
    assert [(row["observation"], row["value"]) for row in ROWS] == wanted, "run `make weights`"
    assert (sum(BASE_RATES.values()), set(BASE_RATES)) == (pytest.approx(100), set(CAUSES) - {"undetermined"})


def test_the_probabilities_are_those_that_a_reader_of_the_table_would_work_out():
    seen = {("lasted", "a 360 up to 720"), ("channel", "band3")}
    rows = [row for row in ROWS if (row["observation"], row["value"]) in seen]
    odds = {c: rate * 10 ** (sum(float(row[c] or 0) for row in rows) / 10) for c, rate in BASE_RATES.items()}
    found = weights.weigh({"lasted": (400,), "channel": "band3"}, [], Confirmed())
    assert found == pytest.approx({cause: each / sum(odds.values()) for cause, each in odds.items()})


def test_a_verdict_says_how_sure_it_is_and_why():
    incident = switched_off().incident
    assert (incident.cause, list(incident.probabilities)) == ("transmitter", incident.candidates)
    assert 0.75 <= incident.probabilities["transmitter"] < sum(incident.probabilities.values()) <= 1
    assert any(reason.points > 0 and "-44 dB from usual" in reason.words.en for reason in incident.reasons)


@pytest.mark.parametrize(
    ("first", "rival", "named"),
    [
        ("out_of_range", "transmitter", True),
        ("out_of_range", "antenna_system", False),
        ("transmitter", "wrong_channel", False),
        ("weak_coverage", "fading", True),
        ("weak_coverage", "out_of_range", False),
    ],
)
def test_80_per_cent_is_enough_only_where_a_mistake_costs_little(first, rival, named):
    assert verdict.named({first: 0.8, rival: 0.2}) == (first if named else "undetermined")
    assert verdict.named({first: 0.95, rival: 0.05}) == first


def test_a_wrong_patient_risk_is_told_even_when_it_is_not_the_likeliest():
    incident = Timeline().at(0, "admit", 6022, bed="705-1").at(1, "signal_loss", 6022, "start").until(600).incident
    assert (incident.candidates[0], incident.risks) == ("transmitter", ["wrong_channel"])
    assert "the waveform is this patient's" in incident.actions[0]


def test_telecontrol_is_never_blamed_outside_band_3():
    ward = Timeline()
    for at in range(0, 600, 60):
        ward.spell(at, at + 25)
    ward.do(700, "answer", incident=ward.incident.id, check="signal_when_off", value="yes")
    assert not {"band3_interference", "licensed_station"} & set(ward.incident.probabilities)


def test_ward_life_is_the_nurses_until_she_calls():
    ward = switched_off()
    assert ward.incident.owner == "nurse"
    assert ward.do(901, "call_engineer", role="nurse", incident=ward.incident.id).incident.owner == "engineer"


def test_the_engineer_hears_once_of_a_room_that_keeps_failing():
    ward, weak = Timeline(), {6002: 28, 6005: 28}
    for at in range(0, 6_000, 1_000):
        ward.levels(at - 300, at, weak).at(at, "signal_loss", 6002, "start").levels(at, at + 20, weak | {6002: 18})
        ward.at(at + 20, "signal_loss", 6002, "end").levels(at + 20, at + 60, weak)
    owners = [incident.owner for incident in ward.incidents]
    assert (owners[0], owners.count("engineer"), ward.incidents[-1].candidates[0]) == ("nurse", 1, "weak_coverage")


def test_a_nurse_can_say_that_is_not_it_and_later_evidence_does_not_bring_it_back():
    ward = switched_off()
    ward.do(901, "answer", role="nurse", incident=ward.incident.id, check="not_it", value="transmitter")
    assert ward.levels(905, 1_200, {6002: 6}).incident.probabilities.get("transmitter", 0) < 0.05
    with pytest.raises(InputError, match="answer one of"):
        ward.do(1_201, "answer", role="nurse", incident=ward.incident.id, check="not_it", value="gremlins")


def test_she_can_also_refuse_what_a_monitor_stated():
    ward = Timeline().at(0, "battery_low", 6002, "start")
    ward.do(5, "answer", role="nurse", incident=ward.incident.id, check="not_it", value="battery")
    assert ward.until(100).incident.cause == "undetermined"


@pytest.mark.parametrize(
    ("rivals", "check"),
    [
        (("transmitter", "wrong_channel"), "channel_matches"),
        (("body_shielding", "fading"), "lead_clear"),
        (("broadband_noise", "antenna_system"), "floor_raised"),
    ],
)
def test_the_next_check_is_the_cheapest_that_tells_the_rivals_apart(rivals, check):
    assert next(iter(checks.by_worth(dict.fromkeys(rivals, 0.5), []))) == check


def test_a_corrected_answer_replaces_the_first():
    even, answers = dict.fromkeys(("out_of_range", "transmitter"), 0.5), ("no", "yes")
    both = [Answer(at, "nao", "patient_here", value) for at, value in enumerate(answers)]
    assert checks.updated(even, both, Thresholds()) == checks.updated(even, both[1:], Thresholds())


def test_confirmed_causes_shift_a_hospitals_rates_within_bounds_and_outlive_a_restart():
    def odds_after(confirmations):
        ward, channels = Timeline(), (6002, 5002, 4002, 2002)
        for turn in range(confirmations):
            ward.spell(at := 30_000 * turn, at + 200, channels[turn % 4])
            ward.do(at + 900, "close", incident=ward.incidents[-1].id, cause="body_shielding", remedy="uncoiled")
        last = ward.restart().spell(at := 86_400 * 30, at + 200, 1002).until(at + 300).incidents[-1].probabilities
        return last["body_shielding"] / last["out_of_range"]

    none, few, many = map(odds_after, (0, 2, 60))
    assert none < few < many == pytest.approx(9 * none, rel=0.05)


def test_a_site_file_may_still_give_the_thresholds_that_the_weights_replaced():
    assert parse_site(SITE_TOML + "[triage]\nsudden_s = 30\n").triage == Thresholds()
    with pytest.raises(InputError, match="suden_s"):
        parse_site(SITE_TOML + "[triage]\nsuden_s = 30\n")
