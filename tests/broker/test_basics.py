import socket

import pytest

from broker.address import Address
from broker.embedded import embedded_broker
from broker.topics import Topics
from tests.support.live import Live, until
from triage.text import InputError


@pytest.mark.parametrize("name", ["5/N", "#", "+", "50%2F", "5階 北"])
def test_a_name_stays_one_level_of_a_topic(name):
    topic = Topics("a/b").of("alarms", name, "A1")
    assert (topic.count("/"), {"#", "+"} & set(topic), Topics("a/b").split(topic)) == (5, set(), ["alarms", name, "A1"])


@pytest.mark.parametrize(
    "url", ["localhost:1883", "http://host", "mqtt://host:port", "mqtt://host?ca=x", "mqtts://h?ca=/none"]
)
def test_a_bad_broker_address_is_explained(url):
    with pytest.raises(InputError, match="--broker"):
        Address.parse(url)


def test_a_password_is_never_shown():
    address = Address.parse("mqtt://kim:s%40cret@ward-pc")
    assert (address.password, address.port, "cret" in f"{address} {address!r}") == ("s@cret", 1883, False)


async def test_the_embedded_broker_copes_with_a_taken_port_and_carries_an_alarm(sqlite):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        async with embedded_broker([taken.getsockname()[1]]) as address, Live(address, sqlite) as live:
            assert address.host == "127.0.0.1" and address.port != taken.getsockname()[1]
            session = await live.session()
            await live.event("battery_low", 6002, "start")
            assert [alarm.channel for alarm in await until(session.alarms.values)] == [6002]


async def test_a_retained_message_sent_unasked_does_not_drop_the_connection(sqlite, caplog):
    caplog.set_level("INFO", "wardwave.broker")
    async with embedded_broker(()) as address, Live(address, sqlite) as live:
        await until(lambda: live.probe.of("status"))
        caplog.clear()
        for _ in range(8):
            await live.session()
    assert caplog.text.count("connected to the broker") == 8
