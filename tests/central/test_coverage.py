import pytest

from central.review.coverage import coverage
from central.store import schema
from central.store.database import connected
from central.store.rows import insert
from tests.central.test_review import store
from tests.support.ward import SITE, T0, Timeline
from triage.problems.level_hours import LevelHour
from triage.radio.register import Register


@pytest.mark.parametrize(
    ("level_on", "noise_on", "warning"),
    [
        (lambda day: 52 - day / 4, lambda day: 6, "level is falling"),
        (lambda day: 52, lambda day: 6 + day / 4, "floor is rising"),
        (lambda day: 40 if day > 37 else 52, lambda day: 6, None),
    ],
)
def test_a_slow_decline_is_flagged_while_the_room_is_still_good(db, level_on, noise_on, warning):
    hours = [
        (
            "test",
            *LevelHour("7E", int(T0 // 3_600) - 24 * (42 - n), "702", 5002, 10, 10 * level_on(n), 10 * noise_on(n)),
        )
        for n in range(43)
    ]
    with connected(db, create=True) as connection:
        insert(connection, schema.level_hours, hours)
        ward = coverage(connection, SITE, Register(), T0).wards[0]
    assert (ward.rooms[1].condition, ward.rooms[1].declining, ward.rooms[0].condition) == (
        "good",
        bool(warning),
        "unknown",
    )
    assert [warning in text.en for text in ward.warnings] == [True] * bool(warning)


def test_the_checklist_shows_unlisted_channels_and_cn_around_a_remedy(db):
    ward = Timeline().spell(0, 60)
    store(
        db,
        ward.do(
            99, "close", incident=ward.incident.id, cause="weak_coverage", remedy="x", cn_before_db=22, cn_after_db=41
        ),
    )
    with connected(db) as connection:
        *_, table, _, _, _, _, remedy = coverage(connection, SITE, Register.of(SITE), T0 + 100).checklist
    assert (table.met, "in use but not listed: 1002, 2002" in table.detail.en) == (False, True)
    assert (remedy.met, remedy.detail.en) == (True, "7E 701: 22 → 41 dB")
