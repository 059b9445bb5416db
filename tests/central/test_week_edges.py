"""Imported history is made a week at a time. Trouble across a week's edge comes out the same in any order of files."""

import random
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from central.store import importing, rebuilding
from central.store.database import connected
from gateway.logs.rows import Hints, read_log
from gateway.logs.sorting import sort_rows
from gateway.logs.spans import to_events
from tests.central.test_delivery import exported
from tests.support.ward import SITE
from triage.log_formats import unwatched
from triage.times import DAY_S, HOUR_S

EDGE = datetime(2026, 4, 9, tzinfo=UTC)
LOSS, LEADS, BATTERY = "電波切れ", "電極確認", "電池交換"


def lengths(*spells):
    return [(at, bed, text, "", length_s) for at, length_s, bed, text in spells]


def edges(*spells):
    ends = ((0, "発生"), (1, "解除"))
    return [(at + n * length_s, bed, text, edge, "") for at, length_s, bed, text in spells for n, edge in ends]


@pytest.fixture
def history(tmp_path):
    numbers = count()

    def after_importing(*files, db=None):
        db = db or f"sqlite:///{tmp_path}/{next(numbers)}.db"
        with connected(db, create=True) as connection:
            for rows in filter(None, files):
                lines = [",".join(map(str, (EDGE + timedelta(seconds=at), *rest))) for at, *rest in rows]
                (path := tmp_path / "log.csv").write_text(
                    "\n".join(["日時,ベッド,内容,状態,継続時間", *lines]), "utf-8"
                )
                log = sort_rows(read_log(path, SITE.zone, Hints()), SITE, "rx-7e")
                importing.add_logs(connection, SITE, [log], unwatched)
                rebuilding.rebuild(connection, SITE, to_events, unwatched)
        alarms, incidents, events = (exported(db, what) for what in ("alarms", "incidents", "events"))
        assert {alarm["incident"] for alarm in alarms} == {i["id"] for i in incidents if not i["merged_into"]}
        by_id = {incident["id"]: incident for incident in incidents}
        for alarm, incident in ((alarm, by_id[alarm["incident"]]) for alarm in alarms):
            assert alarm["bed"] in incident["beds"] and alarm["started_at"] <= incident["closed_at"]
        return alarms, incidents, events

    return after_importing


def test_a_loss_that_follows_days_of_dead_battery_has_an_incident_of_its_own(history, db):
    dead = lengths((-20 * HOUR_S, 6 * HOUR_S, "701-1", BATTERY), (-15 * HOUR_S, 2 * DAY_S, "701-1", LOSS))
    again, unrelated = lengths((33 * HOUR_S + 60, 120, "701-1", LOSS)), lengths((-4 * DAY_S, 60, "704-1", LOSS))
    alarms, incidents, _ = history(dead + again, unrelated, db=db)
    assert [incident["opened_at"] for incident in incidents] == [alarms[n]["raised_at"] for n in (0, 1, 3)]


def test_an_earlier_file_renames_an_incident_in_the_weeks_that_follow(history, db):
    later = lengths((-2 * DAY_S, 11 * DAY_S, "701-1", LOSS), (9 * DAY_S + 60, 120, "701-1", LOSS))
    earlier = lengths((-2 * DAY_S - 100, 60, "701-1", LOSS))
    assert history(later, earlier, db=db) == history(earlier + later)


def test_an_end_that_was_dropped_comes_back_with_its_start(history):
    start, *rest = edges((-9 * DAY_S, 12 * DAY_S, "701-1", LOSS), (3 * DAY_S + 600, 60, "702-1", LOSS))
    alarms, _, events = history(rest, [start])
    assert (len(alarms), len(events)) == (2, 4)


def test_an_incident_lists_the_beds_that_it_strikes_in_the_next_week(history, db):
    standing = lengths(*((-HOUR_S, 5 * DAY_S, bed, LOSS) for bed in ("701-1", "701-2", "702-1")))
    days_later = lengths(*((3 * DAY_S, 2 * DAY_S - HOUR_S, bed, LOSS) for bed in ("702-2", "703-1", "704-1")))
    alarms, incidents, _ = history(standing + days_later, db=db)
    (whole,) = (incident for incident in incidents if not incident["merged_into"])
    assert whole["beds"] == sorted(alarm["bed"] for alarm in alarms) and len(alarms) == 6


@pytest.mark.parametrize("seed", [0, 1, 17, 78, 165])  # in the last three, two pieces disagree
def test_files_cut_anywhere_and_shuffled_give_the_history_of_one(history, seed):
    rng, spells = random.Random(seed), []
    for bed in ("701-1", "701-2", "702-1", "703-1"):
        at = rng.randrange(-4 * DAY_S, -DAY_S)
        while at < 9 * DAY_S:
            spells.append(
                (at, length_s := rng.choice((3, 40, 40, 700, 30_000, 200_000)), bed, rng.choice((LOSS, LOSS, LEADS)))
            )
            spells += [(at - 900, 1_000, bed, BATTERY)] * (rng.random() < 0.1)
            at += length_s + rng.choice((5, 60, 200, 5_000, 80_000))
    rows = sorted((edges if seed % 2 else lengths)(*spells))
    cuts = sorted(rng.sample(range(len(rows)), 3))
    files = [rows[first:last] for first, last in zip([0, *cuts], [*cuts, None], strict=True)]
    rng.shuffle(files)
    assert history(*files) == history(rows)
