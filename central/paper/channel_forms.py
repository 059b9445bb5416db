"""JEITA AE-5201B's checklist of all channels, and its labels for transmitters."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from central.paper.sheets import Cell, Sheet, cells, heads, page
from triage.radio.channels import BANDS, CHANNELS, ChannelClass, band, is_channel, occupied
from triage.radio.register import BARS, Register, Registered
from triage.site import Site
from triage.text import InputError, Language, Text, verbatim

_CLASSES: tuple[ChannelClass, ...] = ("A", "B", "C", "D")
_NOTE = Text("○ marks the number in use.", "○ は使用中の番号です。")
# Zones 1 to 10, as near to JEITA's Munsell values as a screen's colours come, each with a legible ink.
_COLOURS = (
    ("#a8603c", "#fff"), ("#d23c46", "#fff"), ("#f5904f", "#000"), ("#f7c122", "#000"), ("#008f5d", "#fff"),
    ("#0081c6", "#fff"), ("#9c6fb0", "#fff"), ("#b9b9b9", "#000"), ("#ffffff", "#000"), ("#1a1a1a", "#fff"),
)  # fmt: skip


def _place(entry: Registered) -> str:
    return f"{entry.place}(予約)" if entry.reserved else entry.place


def checklist(site: Site, register: Register) -> list[Sheet]:
    """Its headings are JEITA's, and so Japanese. BAN has class E's channels."""
    using: dict[int, list[Registered]] = defaultdict(list)
    for entry in register.transmitters:
        using[entry.channel].append(entry)
    barred = {each.channel: f"使用禁止({BARS[each.reason].ja})" for each in register.barred}

    def lines(channel: int) -> Iterator[list[Cell]]:
        uses: list[tuple[str, str]] = [
            (_place(e), e.channel_class) for e in using[channel] if e.channel_class in _CLASSES
        ]
        uses += [(barred[channel], "")] if channel in barred else []
        for place, used in uses or [("", "")]:
            numbers = (channel if is_channel(channel, name) else None for name in _CLASSES)
            yield cells(
                place, *(f"○{channel}" if name == used else n for name, n in zip(_CLASSES, numbers, strict=True))
            )

    def titled(name: Text) -> Text:
        return Text("Channel checklist, {n}: {s}", "無線チャンネルチェックリスト {n}: {s}")(n=name, s=site.site.name)

    sheets, header = [], heads("使用場所", *(f"{name}型 CH番号" for name in _CLASSES))
    for number in BANDS:
        rows = [line for channel in CHANNELS["A"] if band(channel) == number for line in lines(channel)]
        half, name = (len(rows) + 1) // 2, Text("Band {b}", "バンド{b}")(b=number)
        paired = [left + right for left, right in zip_longest(rows[:half], rows[half:], fillvalue=cells(*[None] * 5))]
        sheets.append(Sheet(name, titled(name), [24, 8, 8, 8, 8] * 2, [header * 2, *paired], [_NOTE]))
    wide = [heads("使用場所", "CH番号", "占有するCH幅")]
    for channel in CHANNELS["E"]:
        own = [entry for entry in using[channel] if entry.channel_class not in _CLASSES]
        numbers = [(_place(e), f"○{channel}" + " BAN" * (e.channel_class == "BAN")) for e in own] or [
            ("", str(channel))
        ]
        wide += [cells(*each, "{}～{}".format(*occupied(channel, "E"))) for each in numbers]
    return [*sheets, Sheet(verbatim("E・BAN"), titled(verbatim("E・BAN")), [40, 14, 18], wide, [_NOTE])]


class _Label(NamedTuple):
    entry: Registered
    zone: int | None
    span: str
    paper: str
    ink: str


def labels(site: Site, register: Register, ward: str | None, language: Language) -> str:
    """A transmitter with no zone of its own, as in classes C to E, takes its ward's colour."""
    made = []
    for entry in sorted(register.transmitters, key=lambda each: (each.place, each.channel)):
        home = site.ward_named(entry.place)
        if is_channel(entry.channel, entry.channel_class) and ward in (None, home and home.id):
            zone, (first, last) = (
                entry.zone or (home.zone if home else None),
                occupied(entry.channel, entry.channel_class),
            )
            made.append(_Label(entry, zone, f"{first}～{last}" if first < last else "", *_COLOURS[(zone or 9) - 1]))
    if not made:
        raise InputError(Text("no transmitter is registered there", "該当する送信機が登録されていません"))
    words = {
        "title": Text("Transmitter labels. Print at 100%.", "送信機ラベル(倍率100%で印刷)"),
        "zone": Text("ZONE", "ゾーン"),
    }
    return page("central.paper", "labels.html", language, labels=made, words=words)
