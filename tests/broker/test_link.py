"""Messages that bypass paho's parser arrive as those that go through it."""

import aiomqtt
from hypothesis import given
from hypothesis import strategies as st

from broker.link import Link, running
from broker.shortcuts import hand_over_plain
from tests.support.live import until


async def test_a_flood_of_all_sizes_arrives_whole_and_in_order(address):
    sizes = [*range(95, 130), *range(16_350, 16_390), 0, 1, 70_000] * 4
    sent = [(f"t/events/病棟{number % 3}", bytes([0x30 + number % 2]) * size) for number, size in enumerate(sizes)]
    heard = []
    link = Link(address, ["t/events/+"], lambda topic, payload, retained: heard.append((topic, payload)))
    async with running(link.run()), aiomqtt.Client(address.host, address.port) as sender:
        await link.connected.wait()
        for topic, payload in sent:
            await sender.publish(topic, payload)
        await until(lambda: len(heard) == len(sent))
    assert heard == sent


@given(st.lists(st.sampled_from([0, 1, 124, 125, 300, 16_380]), max_size=4), st.integers(0, 17_000))
def test_only_whole_messages_are_taken_wherever_a_read_ends(sizes, cut):
    def packet(size):
        high, low = divmod(size + 3, 128)
        return bytes([0x30, low + 128, high] if high else [0x30, low]) + b"\0\1t" + b"0" * size

    data, heard = (b"".join(map(packet, sizes)) + b"\xd0\0" + packet(1))[:cut], []  # a PINGRESP stops it
    end = hand_over_plain(data, 0, lambda topic, payload, retained: heard.append(len(payload)))
    whole = [size for n, size in enumerate(sizes, 1) if len(b"".join(map(packet, sizes[:n]))) <= cut]
    assert heard == whole and end == len(b"".join(map(packet, whole)))
