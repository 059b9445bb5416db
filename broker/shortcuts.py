"""The only code that reaches inside aiomqtt and paho, whose major versions are pinned for it.

As they come, the two spend three system calls, a turn of the event loop and a task on every message, which is
more than the engine spends on it.
"""

import io
from collections.abc import Callable
from typing import Any

import aiomqtt

CHUNK_BYTES = 1 << 16
CHUNKS_A_TURN = 4
PLAIN_PUBLISH = 0x30  # at QoS 0, and not retained

Receive = Callable[[str, bytes, bool], None]


def publish(client: aiomqtt.Client, topic: str, payload: bytes | str, *, retain: bool) -> bool:
    """At QoS 1, without waiting for the broker's reply."""
    return client._client.publish(topic, payload, 1, retain).rc == 0


def hand_over_plain(data: bytes, at: int, receive: Receive) -> int:
    """Takes the short messages at QoS 0 that lie whole in `data` from `at` on, and gives where they end.

    Gateways' events come so. Anything else is left to paho. The layout is that of MQTT 3.1.1, section 3.3.
    """
    while at + 3 <= len(data) and data[at] == PLAIN_PUBLISH:
        low, high = data[at + 1], data[at + 2]
        start, length = (at + 2, low) if low < 128 else (at + 3, low - 128 + 128 * high)
        topic_end, end = start + 2 + int.from_bytes(data[start : start + 2]), start + length
        if length >= 128 * 128 or not topic_end <= end <= len(data):
            break
        receive(data[start + 2 : topic_end].decode(), data[topic_end:end], False)
        at = end
    return at


def speed_up(client: aiomqtt.Client, receive: Receive) -> None:
    """Reads the socket in chunks, and hands each message straight to `receive`."""
    paho: Any = client._client
    read_socket, read_packet = paho._sock_recv, paho.loop_read
    chunk, size, refills = io.BytesIO(), 0, 0

    def read_buffered(count: int) -> bytes:
        nonlocal chunk, size, refills
        if data := chunk.read(count):
            return data
        if not refills:
            raise BlockingIOError  # under a flood the socket never runs dry, and the rest of the program needs a turn
        refills -= 1
        fresh = read_socket(max(count, CHUNK_BYTES))
        chunk, size = io.BytesIO(fresh), len(fresh)
        return chunk.read(count)

    def read_all() -> Any:
        nonlocal refills
        refills = CHUNKS_A_TURN
        result = read_packet()
        while result == 0 and chunk.tell() < size:
            if not paho._in_packet["command"]:  # it is between two packets
                chunk.seek(hand_over_plain(chunk.getvalue(), chunk.tell(), receive))
            result = read_packet()
        return result

    paho._sock_recv, paho.loop_read = read_buffered, read_all
    paho.on_message = lambda _client, _data, message: receive(message.topic, message.payload, message.retain)
    paho.disable_logger()
