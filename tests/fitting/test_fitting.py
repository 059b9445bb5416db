import csv

import pytest

from fitting import fit, measure
from fitting.samples import Sample, samples_of
from triage.diagnosis.weights import BASE_RATES, WEIGHED


def test_a_seed_gives_the_same_examples_from_every_feed():
    first = samples_of("test 3")
    assert first == samples_of("test 3") and {sample.feed for sample in first} == {"levels", "alarms", "bare"}


def test_the_fit_finds_a_known_likelihood_ratio_however_often_a_cause_was_staged(tmp_path):
    def examples(cause, value, count):
        return Sample(cause, {"channel": value}, [], [], count, 1, "alarms", 60)

    samples = [examples(cause, "clear", 90_000) for cause in WEIGHED if cause != "band3_interference"]
    samples += [examples(cause, "band3", 10_000) for cause in WEIGHED if cause != "band3_interference"]
    samples += [examples("band3_interference", "band3", 500_000), examples("band3_interference", "clear", 500_000)]
    fit.write(fit.fit(samples), tmp_path / "weights.csv")
    with (tmp_path / "weights.csv").open(encoding="utf-8") as file:
        points = {row["value"]: row for row in csv.DictReader(file) if row["observation"] == "channel"}
    # 50% against 10% is 7 dB, and 50% against 90% is -2.6 dB.
    found = [float(points[value]["band3_interference"]) for value in ("band3", "clear")]
    assert (found, points["band3"]["battery"]) == (pytest.approx([7, -2.6], abs=0.2), "")


def test_two_answers_improve_on_the_evidence_alone():
    outcomes = [outcome for seed in range(2) for outcome in measure.outcomes_of(f"test {seed}")]
    before = sum(BASE_RATES[o.truth] for o in outcomes if o.candidates[0] == o.truth)
    assert sum(BASE_RATES[o.truth] for o in outcomes if o.answered_first == o.truth) > before > 0
