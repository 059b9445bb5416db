"""The figures, against a naive count of the raw events, and where they once went wrong."""

import random
from collections import Counter
from datetime import datetime
from statistics import median

import pytest
from python_calamine import CalamineWorkbook

from broker.payloads import Filter
from central.review.figures.period import review
from central.review.report import contents, summary, tables
from central.service import offline
from central.store.database import connected
from tests.central.test_review import reviewed, store
from tests.support.ward import BEDS, SITE, T0, Timeline, event
from triage.commands import AssignProblem, CloseProblem, RecordSurvey
from triage.times import DAY_S, iso

MINUTES = 2 * 1_440


def ward_life(seed):
    """Two days of losses, leads off, absences and moves. Each kind of thing happens at its own second of the minute."""
    rng, happenings, holding, away = random.Random(seed), [], set(), {}
    beds, free = dict(list(BEDS.items())[:4]), ["705-1", "704-2"]
    for minute in range(MINUTES):
        for channel in beds:
            at = 60 * minute
            for kind, second in (("signal_loss", 0), ("electrode_off", 5)):
                if rng.random() < (0.08 if (channel, kind) in holding else 0.004) and (
                    channel not in away or not second
                ):
                    holding ^= {(channel, kind)}
                    happenings.append((at + second, kind, channel, "start" if (channel, kind) in holding else "end"))
            if away.get(channel) == minute:
                del away[channel]
            elif channel not in away and (channel, "signal_loss") in holding and rng.random() < 0.05:
                away[channel] = minute + (length := rng.randint(5, 40))
                happenings.append((at + 30, "away", channel, at + 30 + 60 * length))
            if channel not in away and holding & {(channel, "signal_loss")} and rng.random() < 0.03:
                free.append(beds[channel])
                beds[channel] = free.pop(0)
                happenings.append((at + 45, "admit", channel, beds[channel]))
    return sorted(happenings)


def played(happenings):
    ward = Timeline(admitted=False)
    for channel, bed in list(BEDS.items())[:4]:
        ward.at(-600, "admit", channel, bed=bed)
    for at, kind, channel, detail in happenings:
        fields = {"away": {"until": iso(T0 + detail, SITE.zone) if kind == "away" else None}, "admit": {"bed": detail}}
        ward.at(at, kind, channel, **fields.get(kind, {"state": detail}))
    return ward


def naive(happenings):
    """Five seconds at a time: who is where, and whether anybody could see their waveform."""
    beds, holding, away, seconds = dict(list(BEDS.items())[:4]), set(), {}, Counter()
    coming = list(reversed(happenings))
    for at in range(0, 60 * MINUTES, 5):
        while coming and coming[-1][0] == at:
            _, kind, channel, detail = coming.pop()
            if kind in ("away", "admit"):
                (away if kind == "away" else beds)[channel] = detail
            else:
                holding ^= {(channel, kind)}
        for channel, bed in beds.items():
            if (channel, "electrode_off") in holding or (
                (channel, "signal_loss") in holding and at >= away.get(channel, 0)
            ):
                hour = (9 + at / 3_600) % 24
                shift = "Day" if 8.5 <= hour < 16.5 else "Night" if 0.5 <= hour < 8.5 else "Evening"
                seconds.update(dict.fromkeys(("all", bed[:3], channel, shift, at // DAY_S), 5))
    return {key: total / 60 for key, total in seconds.items()}


@pytest.mark.parametrize("seed", range(3))
def test_unmonitored_minutes_match_a_naive_count_by_room_channel_day_and_shift(sqlite, seed):
    # An absence that has run out alarms even where no loss is reported. The naive count knows nothing of that.
    happenings = [each for each in ward_life(seed) if each[0] < 60 * MINUTES]
    happenings = _without_absences_that_outlast_their_loss(happenings)
    store(sqlite, played(happenings).until(60 * MINUTES))
    expected = naive(happenings)
    with connected(sqlite) as connection:

        def period(**wanted):
            return review(connection, SITE, Filter(since=T0, **wanted), T0 + 60 * MINUTES).period

        whole = period()
        found = {"all": whole.minutes, **dict(enumerate(whole.days))}
        found |= {shift.name.en.split()[0]: shift.minutes for shift in whole.shifts}
        found |= {room.id: minutes for room in SITE.wards[0].rooms if (minutes := period(room=room.id).minutes)}
        found |= {channel: minutes for channel in BEDS if (minutes := period(channel=channel).minutes)}
    assert found == pytest.approx(expected)
    assert {each[1] for each in happenings} >= {"away", "admit"}
    assert (whole.bed_days, [shift.hours for shift in whole.shifts]) == (pytest.approx(8), [16, 16, 16])
    assert sum(loss.minutes for loss in whole.losses) == pytest.approx(whole.minutes)


def _without_absences_that_outlast_their_loss(happenings):
    def outlasts(at, channel, until):
        return any(at < each[0] <= until and each[1:3] == ("signal_loss", channel) for each in happenings)

    return [each for each in happenings if each[1] != "away" or not outlasts(each[0], *each[2:])]


def test_alarms_waits_and_the_longest_spell_match_the_raw_events(db):
    rng, ward, waits = random.Random(4), Timeline(), []
    for number in range(25):
        start, length_s = 3_000 * number, 100 + 7 * number
        waits.append(rng.randint(1, 80))
        ward.at(start, "electrode_off", 6002, "start").acknowledge(start + 10 + waits[-1])
        ward.at(start + length_s, "electrode_off", 6002, "end")
    store(db, ward.spell(80_000, 80_200, 5002).spell(80_200, 80_400, 5002, "electrode_off").until(DAY_S))
    period = reviewed(db).period
    assert (period.alarms, period.acknowledge_s) == (27, (median(waits), sorted(waits)[22]))
    assert [(s.place, s.since - T0, round(60 * s.minutes)) for s in period.longest[:2]] == [
        ("702-1", 80_000, 400),
        ("701-1", 72_000, 268),
    ]
    assert [shift.alarms for shift in period.shifts] == [8, 9, 10]  # 00:30 is 55,800 s in, and 16:30 is 27,000


def test_an_absence_marked_after_the_loss_ends_the_count(sqlite):
    ward = Timeline().at(0, "signal_loss", 6002, "start").at(30, "away", 6002, until=iso(T0 + 12_000, SITE.zone))
    store(sqlite, ward.at(10_800, "back", 6002).at(10_805, "signal_loss", 6002, "end").until(DAY_S))
    assert reviewed(sqlite).period.minutes == 0.5


@pytest.mark.parametrize("lag_s", [2_400, 20_000])
def test_a_loss_before_an_absence_counts_when_both_come_in_a_backlog(sqlite, lag_s):
    ward, until = Timeline(), iso(T0 + lag_s + 600, SITE.zone)
    backlog = [event(60, "signal_loss", 6002, "start"), event(1_260, "away", 6002, until=until)]
    for raw in (*backlog, event(1_800, "back", 6002), event(1_800, "signal_loss", 6002, "end")):
        ward.arrives(lag_s, raw)
    store(sqlite, ward.until(DAY_S))
    period = reviewed(sqlite).period
    assert (period.alarms, period.minutes) == (1, 20)


@pytest.mark.parametrize("lag_s", [2_400, 20_000])
def test_a_move_in_a_backlog_shares_the_minutes_between_the_rooms(sqlite, lag_s):
    ward, moved = Timeline(), event(660, "admit", 6002, bed="705-1")
    for raw in (event(60, "signal_loss", 6002, "start"), moved, event(1_860, "signal_loss", 6002, "end")):
        ward.arrives(lag_s, raw).restart()
    store(sqlite, ward.until(DAY_S))
    assert [reviewed(sqlite, room=room).period.minutes for room in ("701", "705")] == [10, 20]


def test_an_overdue_alarm_counts_from_when_it_sounded(sqlite):
    ward = Timeline().at(0, "away", 6002, until=iso(T0 + 3_600, SITE.zone)).at(5, "signal_loss", 6002, "start")
    store(sqlite, ward.until(3_620).acknowledge(3_620).at(3_900, "signal_loss", 6002, "end").until(DAY_S))
    period = reviewed(sqlite).period
    assert (period.acknowledge_s, period.minutes, period.alarms) == ((20, 20), 5, 1)


@pytest.mark.parametrize("ending", ["slow end", "end after the clock is put right", "discharge", "none"])
def test_a_slow_clock_does_not_lengthen_a_loss(sqlite, ending):
    slow_s, ward = 20 * DAY_S, Timeline(admitted=False)
    ward.arrives(DAY_S - 300, event(DAY_S - 300 - slow_s, "signal_loss", 6002, "start", bed="701-1")).until(DAY_S - 1)
    if "end" in ending:
        ward.arrives(DAY_S, event(DAY_S - slow_s * (ending == "slow end"), "signal_loss", 6002, "end", bed="701-1"))
    elif ending == "discharge":
        ward.do(DAY_S, "discharge", ward="7E", channel=6002)
    store(sqlite, ward)
    with connected(sqlite) as connection:
        assert review(connection, SITE, Filter(), T0 + DAY_S).period.minutes == pytest.approx(5, abs=0.1)


def test_a_loss_out_of_a_backlog_counts_whole(sqlite):
    ward = Timeline().arrives(9_000, event(600, "signal_loss", 6002, "start")).until(9_050)
    store(sqlite, ward.arrives(9_600, event(9_600, "signal_loss", 6002, "end")))
    assert reviewed(sqlite).period.minutes == 150


def gathered(db, now=T0 + DAY_S, **wanted):
    with connected(db, create=True) as connection:
        return contents.gather(connection, SITE, Filter(**wanted), now)


def test_a_period_with_no_data_says_so_and_is_not_zero(sqlite):
    store(sqlite, Timeline(admitted=False).spell(100, 400).until(900))
    empty, thin = gathered(sqlite, until=T0 - DAY_S), gathered(sqlite)
    assert next(summary.sentences(empty)).en.startswith("There is no data for this period")
    assert "headlines" not in tables.tables(empty) and {each.now.en for each in empty.review.headlines()} == {"no data"}
    assert next(summary.sentences(thin)).en == "There are records for 1 of the period's 30 days."
    assert thin.review.headlines()[0][1:] == (5, empty.review.headlines()[0].now)


def test_a_long_history_is_shared_out_with_the_same_result(db, monkeypatch):
    store(db, Timeline().spell(100, 400).spell(2_000, 2_300, 4002).until(3_000))
    alone = gathered(db)
    monkeypatch.setattr(contents, "WORTH_SHARING_ALARMS", 1)
    with connected(db) as connection:
        shared = contents.gather(connection, SITE, Filter(), T0 + DAY_S, share_out=True)
        assert contents._is_long(connection, SITE, T0, T0 + DAY_S)
    assert (shared.review, shared.standing) == (alone.review, alone.standing) and shared.review.period.alarms == 2


def test_closed_matters_are_not_to_fix(sqlite):
    ward = Timeline().spell(0, 600, 4002).spell(9_000, 9_060, kind="electrode_off")
    store(sqlite, ward.do(20_000, "close", incident=ward.incidents[0].id, cause="transmitter", remedy="swapped"))
    points = [{"room": room, "stated_cn_db": 12, "ward": "7E", "date": "2026-03-20"} for room in ("701", "704")]
    offline.apply(sqlite, SITE, "kim", "engineer", RecordSurvey.model_validate({"points": points}))
    first, second = sorted(gathered(sqlite).undecided, key=lambda each: each.rooms)
    for action in (
        AssignProblem(problem=first.id, about=first.outline, owner="Kim", due="2026-05-01"),
        CloseProblem(problem=second.id, about=second.outline, cause="weak_coverage", remedy="an antenna"),
    ):
        offline.apply(sqlite, SITE, "kim", "engineer", action)  # today, long after the period
    report = gathered(sqlite, now=datetime.now(SITE.zone).timestamp() + 9, since=T0, until=T0 + DAY_S)
    made = tables.tables(report)
    assert [(row[0].en, row[4]) for row in made["decisions"].rows] == [
        ("7階東 Room 701: Weak coverage in the room", "Kim"),
        ("7階東: Electrode or probe", "-"),
    ]
    assert made["decisions"].rows[0][5].en == "2026-05-01 overdue" and "an antenna" in made["remedies"].rows[0][1]


def test_the_workbook_has_the_pages_tables_with_real_numbers(sqlite, wardwave, site_file, tmp_path):
    store(sqlite, Timeline().spell(100, 400).until(900))
    for name in ("r.xlsx", "r.html"):
        wardwave(
            "report", "--db", sqlite, "--site", site_file, "--out", name, "--month", "2026年4月", "--author", "=Kim"
        )
    book, page = CalamineWorkbook.from_path(tmp_path / "r.xlsx"), (tmp_path / "r.html").read_text()
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    assert ["Author", "=Kim"] in sheets["Summary"] and ["Period", "2026-04-01 – 2026-04-30"] in sheets["Summary"]
    assert sheets["The longest unwatched spell"][3] == [
        "7階東 701-1",
        "2026-04-01 09:01",
        "Signal loss",
        "Undetermined",
        5,
    ]
    titles = [rows[0][0].replace("'", "&#39;") for rows in list(sheets.values())[1:]]
    assert [title for title in titles if f"<h2>{title}</h2>" not in page] == [] and len(titles) > 8
