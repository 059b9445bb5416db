import pytest

from tests.support.ward import ODD_BED, SITE, T0
from triage.text import InputError
from triage.times import local
from tui.bench.finding import understood


@pytest.mark.parametrize(("typed", "names", "period"), [
    ("７０３号室", {"room": "703"}, None),
    ("6002 7階東", {"channel": 6002, "ward": "7E"}, None),
    (ODD_BED, {"bed": ODD_BED}, None),
    ("703-1 3:10", {"bed": "703-1"}, ("2026-04-01 02:10", "2026-04-01 04:10")),
    ("23時", {}, ("2026-03-31 22:00", "2026-04-01 00:00")),
    ("Last night 703", {"room": "703"}, ("2026-03-31 18:00", "2026-04-01 08:00")),
    ("昨日 21:30", {}, ("2026-03-31 20:30", "2026-03-31 22:30")),
    ("12/20", {}, ("2025-12-20 00:00", "2025-12-20 23:59")),
    ("3月30日 19:00", {}, ("2026-03-30 18:00", "2026-03-30 20:00")),
    ("令和6年2月29日", {}, ("2024-02-29 00:00", "2024-02-29 23:59")),
])  # fmt: skip
def test_what_is_typed_at_nine_in_the_morning(typed, names, period):
    wanted = understood(typed, SITE, T0)
    assert {name: value for name in ("ward", "room", "bed", "channel") if (value := getattr(wanted, name))} == names
    assert (wanted.since and tuple(local(at, SITE.zone)[:16] for at in (wanted.since, wanted.until))) == period


@pytest.mark.parametrize("typed", ["799", "703 soon", "13/45", "25:99"])
def test_what_means_nothing_is_refused(typed):
    with pytest.raises(InputError, match="is no ward, room, bed or channel"):
        understood(typed, SITE, T0)
