"""A channel table, in any layout, and the plain list that the register is written as."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gateway.files.registers import channel_layouts
from gateway.files.registers.cells import PLACE, label, sheets_of, yes
from gateway.files.registers.channel_cells import ChannelTable, channel_of, unread_channels, zone_of
from gateway.files.table import Headings, Record, locate, read_records
from triage import spelling
from triage.radio.channels import CENTRE_HZ
from triage.radio.register import Registered
from triage.radio.zones import COLOURS
from triage.text import InputError, folded

CHANNELS: Headings = {
    "channel": channel_layouts.CHANNEL,
    "class": "型,型式,区分,クラス,type",
    "zone": "ゾーン,ゾーン番号",
    "place": PLACE,
    "lent_to": "貸出先",
    "loaner_for": "代替元",
    "channel_id": "チャネルID,チャンネルID,混信検出機能",
    "hospital_id": "ホスピタルID,グループID,group_id",
    "consent": "ゾーン外承認者,承認者",
    "reserved": "予約",
    "contract": "契約日",
    "old_spurious": "旧スプリアス,旧スプリアス規格,スプリアス規格",
    "note": "備考,メモ,notes",
}
_LAYOUTS = (channel_layouts.combinations, channel_layouts.checklist, channel_layouts.by_zone)


def read_channels(path: Path, named: Sequence[str] = ()) -> ChannelTable:
    table = ChannelTable()

    def add(record: Record) -> None:
        cell = {field: label(record.get(field, "")) for field in CHANNELS}
        standard = {"旧": True, "新": False}.get(cell["old_spurious"][:1])
        table.add(
            record["channel"],
            cell["place"],
            cell["class"],
            cell["note"],
            zone=zone_of(cell["zone"]),
            lent_to=cell["lent_to"] or None,
            loaner_for=channel_of(cell["loaner_for"]) if cell["loaner_for"] else None,
            channel_id=yes(cell["channel_id"]),
            hospital_id="" if folded(cell["hospital_id"]) in ("-", "なし", "無", "no") else cell["hospital_id"],
            consent=cell["consent"],
            reserved=cell["reserved"] == "予約" or bool(yes(cell["reserved"])),
            contract=spelling.day(cell["contract"]) if cell["contract"] else None,
            old_spurious=yes(cell["old_spurious"]) if standard is None else standard,
        )

    sheets = sheets_of(path)
    titles = (label(cell) for rows in sheets for row in rows[:1] for cell in row.cells)
    table.hospital = next(
        (found[0] for cell in titles if (found := re.match(r".+(病院|医療センター|Hospital)", cell))), ""
    )
    lists = [rows for rows in sheets if rows and not any(read(rows, table) for read in _LAYOUTS)]
    for rows in lists:
        table.problems += unread_channels(rows, locate(rows, CHANNELS, ["channel"], named).columns.values())
    try:
        table.problems += read_records(path, lists, CHANNELS, ["channel"], add, named)[1] if lists else []
    except InputError:
        if not table.entries:
            raise
    return table


def channel_rows(entries: Sequence[Registered]) -> Iterator[list[Any]]:
    """A table that `read_channels` reads back. Programs may count on the order of its first eight columns."""
    fields, words = list(CHANNELS)[:-1], {True: "yes", False: "no", None: None}
    yield [*fields[:6], "centre_mhz", "label", *fields[6:]]
    for e in sorted(entries, key=lambda entry: entry.channel):
        centre = CENTRE_HZ[e.channel] / 1e6 if e.channel in CENTRE_HZ else None
        colour = "{0.ja} {0.en}".format(COLOURS[e.zone - 1]) if e.zone else None
        placed = [e.channel, e.channel_class, e.zone, e.place, e.lent_to, e.loaner_for, centre, colour]
        ids = [words[e.channel_id], e.hospital_id or None, e.consent or None]
        yield [*placed, *ids, "yes" if e.reserved else None, e.contract and str(e.contract), words[e.old_spurious]]
