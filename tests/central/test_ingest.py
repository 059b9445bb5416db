"""What is checked is what is stored."""

import json
import tracemalloc

import pytest

from central.service import ingest
from tests.support.ward import SITE

HEAD = '{"id":"e1","at":"2026-04-01T09:00:00+09:00","receiver":"rx-7e","kind":"signal_loss","state":"start",'


def read(fields):
    arrivals, rejects = [], []
    ingest.read(SITE, "gw", f"{HEAD}{fields}}}".encode(), arrivals, rejects)
    return arrivals, [reject.reason for reject in rejects]


@pytest.mark.parametrize("figure", ["NaN", "-Infinity", "1e999", "9" * 400 + ".0"])
def test_a_figure_that_json_cannot_hold_is_taken_as_missing(figure):
    ((_, event, body),), _ = read(f'"bed":"701-1","channel":{figure}')
    assert (event.bed, event.channel, json.loads(body)["channel"]) == ("701-1", None, None)


def test_an_integer_too_large_to_store_is_refused_by_its_field_where_it_has_one():
    assert read(f'"channel":{10**30}')[1][0].startswith("channel:")
    assert read(f'"channel":6002,"own":{10**30}')[1][0].startswith("it cannot be stored")


def test_long_texts_are_not_held_on_to():
    tracemalloc.start()
    try:
        assert all(read(f'"channel":6002,"text":"{number}{"x" * 200_000}"')[0] for number in range(20))
        assert tracemalloc.get_traced_memory()[0] < 1_000_000
    finally:
        tracemalloc.stop()
