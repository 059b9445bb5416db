"""A file of HL7 messages as events."""

from datetime import datetime
from hashlib import blake2b

from gateway.hl7.message import Message, split_file
from gateway.hl7.translate import Link, Translator
from gateway.spool import Raw
from triage.text import InputError, Text


def convert(data: bytes, translator: Translator, undated: datetime) -> list[Raw]:
    """A message without a time takes the one before it, or `undated` at the top of the file."""
    events, link = list[Raw](), Link()
    read, translator.memory.series = 0, blake2b(data, digest_size=4).hexdigest()  # the same file, the same events
    for number, (raw, encoding) in enumerate(split_file(data), 1):
        try:
            message = Message(raw, encoding)
        except InputError as error:
            translator.tally.problems.append(
                Text("message {number}: {error}", "メッセージ {number}: {error}")(number=number, error=error)
            )
            continue
        read += 1
        undated = translator.time_of(message) or undated
        events += translator.translate(message, undated, link)
    if not read:
        raise InputError(translator.tally.problems[0])
    return events + translator.expire(None)
