"""A channel table's cells, and what reading one gives."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import get_args

from pydantic import TypeAdapter

from gateway.files.registers.cells import without_names
from gateway.files.table import Row
from triage import spelling
from triage.radio.channels import CENTRE_HZ, ChannelClass, channels_in, is_channel, occupied
from triage.radio.register import BARS, Bar, Registered
from triage.spelling import plain
from triage.text import InputError, Text, folded

# `6015(z5)` and `(6017)z3,7` carry notes on other zones, and Excel reads `(6017)` as a negative number.
# JEITA's label `CH 2003/2001~2005` gives the channels that it occupies.
_CHANNEL = re.compile(
    r"(?:ch\.? ?)?[(-]?(\d,?\d{0,4})(?:\.0+)?\)?(?: ?ch)?(?: ?\(?z[\d, z]*\)?)?"
    r"(?: ?[/( ] ?(\d{4}) ?[-~〜] ?(\d{4})\)?)?"
)
UNUSED = ("-", "使用済", "使用済み", "未使用", "空き")
_BARRED = re.compile(
    r"(?:使用禁止|使用不可|欠番|\bbarred|do not use)(?!\W*(?:を|は|では)?(?:解除|lifted|ない|ありません))"
)
_REASONS: dict[Bar, str] = {"telecontrol": "テレコン|離床|クレーン", "neighbour": "近隣|他院|他施設|neighbo"}
_ENTRY = TypeAdapter(Registered)


@dataclass
class ChannelTable:
    entries: list[Registered] = field(default_factory=list)
    barred: dict[int, Bar] = field(default_factory=dict)
    problems: list[Text] = field(default_factory=list)
    hospital: str = ""  # as its title gives it

    def add(self, cell: str, place: str, class_name: str = "", note: str = "", **fields: object) -> None:
        """A place that says that the channel is barred or unused holds no transmitter."""
        if self.bars(cell, f"{place} {note}" if _bar(place) or not place else ""):
            return
        channel, channel_class = _channel_and_class(cell, class_name)
        # Beside a place, a note may be about some room or some other channel.
        if not re.search(r"では|[内中]は|\d{4}| in ", folded(note).replace(str(channel), "")):
            self.bars(cell, note)
        if place not in UNUSED:
            place, reserved = re.subn(r"(?i) ?\((?:予約|reserved)\)$", "", place)
            fields |= {"channel": channel, "channel_class": channel_class, "place": without_names(place)}
            self.entries.append(_ENTRY.validate_python(fields | ({"reserved": True} if reserved else {})))

    def bars(self, cell: str, note: str) -> bool:
        if reason := _bar(note):
            ranged = re.fullmatch(r"\d{4} ?[-~〜] ?\d{4}", plain(cell))
            self.barred |= dict.fromkeys(channels_in(cell if ranged else str(channel_of(cell))), reason)
        return reason is not None


def _bar(note: str) -> Bar | None:
    if not _BARRED.search(words := folded(note)):
        return None
    for reason, name in BARS.items():
        if re.search("|".join(filter(None, (re.escape(name.ja), name.en, _REASONS.get(reason)))), words):
            return reason
    return "other"


def channel_of(text: str) -> int:
    try:
        return spelling.whole(found[1] if (found := _CHANNEL.fullmatch(folded(text))) else text)
    except InputError:
        raise InputError(
            Text("“{t}” is not a channel number", "「{t}」はチャネル番号ではありません")(t=text[:20])
        ) from None


def _channel_and_class(cell: str, class_name: str) -> tuple[int, str]:
    channel, name = channel_of(cell), re.sub("CLASS|区分|型| ", "", plain(class_name).upper())
    if name and name not in get_args(ChannelClass):
        words = Text("“{t}” is not a class; write A, B, C, D, E or BAN", "「{t}」は区分ではありません(A〜E、BAN)")
        raise InputError(words(t=class_name[:20]))
    if (found := _CHANNEL.fullmatch(folded(cell))) and found[2]:
        span = (int(found[2]), int(found[3]))
        fitting = [k for k in get_args(ChannelClass) if is_channel(channel, k) and occupied(channel, k) == span]
        if not fitting or (name and name not in fitting):
            words = Text(
                "in “{t}”, the channel, class and range disagree", "「{t}」のチャネル・区分・占有範囲が一致しません"
            )
            raise InputError(words(t=cell[:30]))
        name = name or fitting[0]
    return channel, name or "A"


def zone_of(text: str) -> int | None:
    words = re.sub(r"^(ゾーン|zone|z)|[(・].*$", "", folded(text)).strip()
    return spelling.whole(words) if words.strip("-") else None


def unread_channels(rows: list[Row], read: Collection[int]) -> Iterator[Text]:
    """Names each column that was not read, although half or more of what it holds is channel numbers."""

    def holds_channel(cell: str) -> bool:
        text = folded(cell[:60])
        if found := _CHANNEL.fullmatch(text):
            return int(found[1].replace(",", "")) in CENTRE_HZ
        # Several in a cell, or one with a note. Dates and years, such as 2026/4/1, are no channels.
        figures = [int(each) for each in re.findall(r"(?<![\d.])\d{4}(?![\d.年]|[-/]\d\d?(?!\d))", text)]
        return bool(figures) and all(figure in CENTRE_HZ for figure in figures) and len(re.sub(r"[\W\d]", "", text)) < 5

    for column in range(min(500, max(len(row.cells) for row in rows))):
        cells = ((row, row.cells[column]) for row in rows if column not in read and column < len(row.cells))
        filled = [
            row for row, cell in cells if not re.fullmatch(r"\W*|なし|無し?|未使用|空き|none|n/a", folded(cell[:40]))
        ]
        first = next((n for n, row in enumerate(filled) if holds_channel(row.cells[column])), len(filled))
        count = sum(holds_channel(row.cells[column]) for row in filled[first:])
        if count and 2 * count >= len(filled) - first:
            heading = f" (“{filled[first - 1].cells[column][:20]}”)" if first else ""
            yield Text(
                "{s}column {n}{h} holds {count} channel numbers and was not read; "
                "if they are transmitters, head it チャネル with 配置 beside it, or give it rows of its own",
                "{s}{n}列目{h}にチャネル番号が{count}件ありますが、読み取れません。"
                "送信機なら見出しを「チャネル」とし、隣に「配置」の列を設けてください",
            )(s=filled[first].sheet_label, n=column + 1, h=heading, count=count)
