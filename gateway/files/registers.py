"""Channel tables, survey sheets and device lists, as hospitals keep them."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError

from gateway.files.decoding import MIB
from gateway.files.table import Headings, Record, Row, heading_key, locate, read_records, read_sheets
from triage import spelling
from triage.radio.channels import CENTRE_HZ, ChannelClass
from triage.radio.devices import Device, System
from triage.radio.register import Registered
from triage.radio.surveys import Point
from triage.radio.zones import COLOURS
from triage.spelling import DateOrder, plain
from triage.text import InputError, explain, folded

MAX_BYTES = 8 * MIB
MAX_RECORDS = 5_000
_PLACE = "配置,場所,設置場所,使用場所,部署,病棟,location,ward,department"
CHANNELS: Headings = {
    "channel": "チャネル,チャンネル,チャネル番号,チャンネル番号,ch,ch番号,ch no,channel no,channel number",
    "class": "型,型式,区分,クラス,type",
    "zone": "ゾーン,ゾーン番号",
    "place": _PLACE,
    "lent_to": "貸出先",
    "loaner_for": "代替元",
}
SURVEY: Headings = {
    "date": "調査日,測定日,日付",
    "ward": "病棟",
    "room": "病室,部屋,部屋番号,場所",
    "point": "測定点,測定ポイント,ポイント,地点",
    "level_dbuv": "受信レベル,レベル,level",
    "level_dbm": "受信レベル(dBm),レベル(dBm)",
    "splitter": "分配器,2分配器",
    "noise_dbuv": "ノイズレベル,ノイズ,noise",
    **{f"noise_band{n}": f"バンド{n},ノイズ バンド{n},ノイズ{n},band{n},noise{n}" for n in range(1, 7)},
    "surveyor": "測定者,調査者,担当者",
    "instrument": "測定器,セントラルモニタ,monitor",
    "transmitter": "送信機,チャネル,channel",
    "note": "備考,メモ,notes",
}
DEVICES: Headings = {
    "name": "名称,機器名,device",
    "system": "方式,システム,種別",
    "centre_mhz": "周波数(MHz),中心周波数(MHz),center_mhz,frequency_mhz",
    "bandwidth_khz": "帯域幅(kHz),占有周波数帯幅(kHz)",
    "power_mw": "電力(mW),出力(mW),空中線電力(mW)",
    "carrier_sense": "キャリアセンス",
    "seconds_per_hour": "送信時間(秒/時)",
    "bursts_per_hour": "送信回数(回/時)",
    "gain_dbi": "利得(dBi),アンテナ利得(dBi),antenna_gain_dbi",
    "place": _PLACE,
}
_YES = {"yes", "y", "true", "1", "はい", "あり", "有", "有り", "○", "〇"}
_NO = {"no", "n", "false", "0", "いいえ", "なし", "無", "無し", "×"}
_SYSTEMS = {name.casefold(): name for name in get_args(System)} | {
    "テレコン": "telecontrol",
    "テレコントロール": "telecontrol",
    "ノイズ源": "noise",
    "その他": "other",
}
# `6015(z5)` and `(6017)z3,7` carry notes on other zones, and Excel reads `(6017)` as a negative number.
_CHANNEL = re.compile(r"(?:ch\.? ?)?[(-]?(\d,?\d{0,4})(?:\.0+)?\)?(?: ?ch)?(?: ?\(?z[\d, z]*\)?)?")
_ENTRY, _POINT, _DEVICE = TypeAdapter(Registered), TypeAdapter(Point), TypeAdapter(Device)


def _yes(text: str) -> bool | None:
    if (word := folded(text)) not in _YES | _NO | {"", "-"}:
        raise InputError(f"“{text[:20]}” is neither yes nor no")
    return word in _YES if word in _YES | _NO else None


def _label(text: str) -> str:
    """Without the apostrophe that guards a cell against being a formula, or the `.0` of a room saved as a number."""
    return re.sub(r"^'(?=[=+\-@])|^(\d+)\.0$", r"\1", " ".join(plain(text).split()))


def _channel(text: str) -> int:
    if (found := _CHANNEL.fullmatch(folded(text))) is None:
        try:
            return spelling.whole(text)
        except InputError:
            raise InputError(f"“{text[:20]}” is not a channel number") from None
    return spelling.whole(found[1])


def _class(text: str) -> str:
    if (name := re.sub("CLASS|型| ", "", plain(text).upper()) or "A") not in get_args(ChannelClass):
        raise InputError(f"“{text[:20]}” is not a class; write A, B, C, D, E or BAN")
    return name


def _zone(text: str) -> int | None:
    words = re.sub(r"^(ゾーン|zone|z)|\(.*\)$", "", folded(text)).strip()
    return spelling.whole(words) if words.strip("-") else None


def _sheets(path: Path) -> list[list[Row]]:
    sheets = read_sheets(path, MAX_BYTES)
    if sum(map(len, sheets)) > MAX_RECORDS:
        raise InputError(f"{path} has more than the limit of {MAX_RECORDS} rows")
    return sheets


def read_channels(path: Path, named: Sequence[str] = ()) -> tuple[list[Registered], list[str]]:
    def build(record: Record) -> Registered:
        fields = {"channel": _channel(record["channel"]), "channel_class": _class(record.get("class", ""))}
        loan = {
            "lent_to": _label(record.get("lent_to", "")) or None,
            "loaner_for": _channel(n) if (n := record.get("loaner_for")) else None,
        }
        return _ENTRY.validate_python(
            fields | loan | {"zone": _zone(record.get("zone", "")), "place": _label(record.get("place", ""))}
        )

    entries: list[Registered] = []
    problems: list[str] = []
    sheets = _sheets(path)
    lists = [rows for rows in sheets if rows and not _by_zone(rows, entries, problems)]
    for rows in lists:
        problems += _unread_channels(rows, locate(rows, CHANNELS, ["channel"], named).columns.values())
    if lists:
        try:
            listed, more = read_records(path, lists, CHANNELS, ["channel"], build, named)
        except InputError:
            if not entries:
                raise
        else:
            return entries + listed, problems + more
    return entries, problems


def _by_zone(rows: list[Row], entries: list[Registered], problems: list[str]) -> bool:
    """Reads the guide's layout, a block for each zone and two columns for each band, if that is what this is."""
    names = [{heading_key(h) for h in (field, *CHANNELS[field].split(","))} for field in ("channel", "place")]

    def pairs(row: Row) -> list[int]:
        keys = [heading_key(cell) for cell in row.cells]
        return [n for n in range(len(keys) - 1) if keys[n] in names[0] and keys[n + 1] in names[1]]

    def zone_label(row: Row, before: int) -> str | None:
        return next((cell for cell in row.cells[:before] if re.match(r"(ゾーン|zone) ?\d", folded(cell))), None)

    start = next((index for index, row in enumerate(rows) if pairs(row)), None)
    if start is None:
        return False
    columns = pairs(rows[start])
    zone_column = any(heading_key(cell) in ("zone", "ゾーン") for cell in rows[start].cells)
    if len(columns) < 2 and (zone_column or not any(zone_label(row, columns[0]) for row in rows)):
        return False
    title = re.search("([A-E])型", plain(" ".join(cell for row in rows[:start] for cell in row.cells)))
    zone = ""
    for row in rows:
        zone = zone_label(row, columns[0] or 1) or zone
        cells = row.cells + [""] * (columns[-1] + 2 - len(row.cells))
        for column in columns if row.number > rows[start].number and not pairs(row) else ():
            if (place := _label(cells[column + 1])) in ("", "-", "使用済", "使用済み", "未使用", "空き"):
                continue
            try:
                fields = {"channel": _channel(cells[column]), "channel_class": title[1] if title else "A"}
                entries.append(_ENTRY.validate_python(fields | {"zone": _zone(zone), "place": place}))
            except (InputError, ValidationError) as error:
                problems.append(f"{row.place}: {error if isinstance(error, InputError) else explain(error)}")
    problems += _unread_channels(rows, [*columns, *(column + 1 for column in columns)])
    return True


def _unread_channels(rows: list[Row], read: Collection[int]) -> Iterator[str]:
    """Names each column that was not read, although half or more of what it holds is channel numbers."""

    def is_channel(cell: str) -> bool:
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
        first = next((n for n, row in enumerate(filled) if is_channel(row.cells[column])), len(filled))
        count = sum(is_channel(row.cells[column]) for row in filled[first:])
        if count and 2 * count >= len(filled) - first:
            heading = f" (“{filled[first - 1].cells[column][:20]}”)" if first else ""
            yield (
                f"{filled[first].sheet}column {column + 1}{heading} holds {count} channel numbers and was not read; "
                "if they are transmitters, head it チャネル with 配置 beside it, or give it rows of its own"
            )


def channel_rows(entries: Sequence[Registered]) -> Iterator[list[Any]]:
    """A table that `read_channels` reads back."""
    yield [*CHANNELS, "centre_mhz", "label"]
    for e in sorted(entries, key=lambda entry: entry.channel):
        centre = CENTRE_HZ[e.channel] / 1e6 if e.channel in CENTRE_HZ else None
        colour = "{0.ja} {0.en}".format(COLOURS[e.zone - 1]) if e.zone else None
        yield [e.channel, e.channel_class, e.zone, e.place, e.lent_to, e.loaner_for, centre, colour]


def _figure(record: Record, field: str) -> float | None:
    text = re.sub(r"(?i)\s*db[uμ]v$", "", plain(record.get(field, "")))
    try:
        return None if text in ("", "-") else spelling.number(text)
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def read_survey(path: Path, named: Sequence[str] = (), order: DateOrder | None = None) -> tuple[list[Point], list[str]]:
    bands = [f"noise_band{n}" for n in range(1, 7)]

    def build(record: Record) -> Point:
        if "level_dbuv" not in record:
            raise InputError("its levels are in dBm; add 107 to every level and floor to give dBµV")
        floors = [floor for field in (*bands, "noise_dbuv") if (floor := _figure(record, field)) is not None]
        if (level := _figure(record, "level_dbuv")) is None or not floors:
            raise InputError("it needs a level and a noise floor")
        fields: dict[str, object] = {name: _label(record.get(name, "")) for name in ("room", "point", "ward")}
        details = {n: _label(record[n]) for n in ("surveyor", "instrument", "transmitter", "note") if record.get(n)}
        fields |= {"date": spelling.day(record["date"], order) if record.get("date") else None, "details": details}
        split = bool(_yes(record.get("splitter", "")))
        return _POINT.validate_python(fields | {"level_dbuv": level, "floors_dbuv": floors[-6:], "splitter": split})

    required = ["room", "level_dbuv|level_dbm", "|".join(["noise_dbuv", *bands])]
    return read_records(path, _sheets(path), SURVEY, required, build, named)


def read_devices(path: Path, named: Sequence[str] = ()) -> tuple[list[Device], list[str]]:
    def build(record: Record) -> Device:
        if (system := _SYSTEMS.get(folded(record["system"]).removesuffix("型"))) is None:
            raise InputError(f"“{record['system'][:20]}” is not a system; write one of {', '.join(get_args(System))}")
        figures = ("centre_mhz", "bandwidth_khz", "power_mw", "seconds_per_hour", "bursts_per_hour", "gain_dbi")
        fields: dict[str, object] = {name: value for name in figures if (value := _figure(record, name)) is not None}
        fields |= {"name": _label(record["name"]), "place": _label(record.get("place", ""))}
        return _DEVICE.validate_python(
            fields | {"system": system, "carrier_sense": _yes(record.get("carrier_sense", ""))}
        )

    return read_records(path, _sheets(path), DEVICES, ["name", "system"], build, named)
