from contextlib import closing

import pytest

from broker.link import running
from gateway import spool as spooling
from gateway.publisher import RESEND_S, Publisher
from gateway.spool import Spool, SpoolError
from tests.support.live import Clock, Probe, until
from tests.support.ward import event
from triage.text import InputError


async def test_an_event_is_sent_again_until_a_receipt_names_it(address, tmp_path):
    clock, (first, second) = Clock(0), (event(0, "heartbeat"), event(1, "heartbeat"))
    with closing(Spool(tmp_path / "spool")) as spool:
        publisher = Publisher("test", "gw", address, spool, clock)
        async with Probe(address, "events/gw").connected() as central, running(publisher.run()):
            publisher.send([first, second])
            await until(lambda: central.of("events"))
            central.publish("receipts/gw", {"stored": [first["id"]], "rejected": []})
            await until(lambda: spool.size == 1)
            clock.now += RESEND_S
            await until(lambda: len(central.of("events")) == 2)
            central.publish("receipts/gw", {"stored": [], "rejected": [{"id": second["id"], "reason": "no"}]})
            await until(publisher.drained.is_set)
    assert central.of("events") == [[first, second], [second]]


def test_a_full_spool_gives_up_heartbeats_and_then_refuses(tmp_path, monkeypatch):
    monkeypatch.setattr(spooling, "MAX_EVENTS", 2)
    alarms = [event(n, "battery_low", 6002, "start") for n in range(3)]
    with closing(Spool(tmp_path / "spool")) as spool:
        for events in ([event(0, "heartbeat"), alarms[0]], alarms[1:2]):
            spool.add(events)
        for refused, reason in ((alarms[2], "is full"), (alarms[2] | {"text": "x" * 200_000}, "is longer")):
            with pytest.raises(SpoolError, match=reason):
                spool.add([refused])
        assert [row.id for row in spool.after(0, 9)] == [alarm["id"] for alarm in alarms[:2]]
        with pytest.raises(InputError, match="another gateway"):
            Spool(tmp_path / "spool")


async def test_while_central_is_degraded_the_spool_keeps_going_round(address, tmp_path):
    with closing(Spool(tmp_path / "spool")) as spool:
        publisher = Publisher("test", "gw", address, spool, clock := Clock(0))
        async with Probe(address, "events/gw").connected() as central, running(publisher.run()):
            await until(
                lambda: central.publish("status", {"state": "online", "at": 0, "degraded": "x"}) or publisher._degraded
            )
            publisher.send([event(0, "battery_low", 6002, "start")])
            await until(lambda: central.of("events"))
            clock.now += RESEND_S + 1
            first, again = await until(lambda: central.of("events")[1:] and central.of("events"))
    assert first == again
