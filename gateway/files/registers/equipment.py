"""Lists of radio devices, and of the antenna plant's parts."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import get_args

from pydantic import TypeAdapter

from gateway.files.registers.cells import PLACE, figure, label, sheets_of, yes
from gateway.files.table import Headings, Record, read_records
from triage import spelling
from triage.radio.devices import Device, System
from triage.radio.plant.parts import KINDS, POWERS, Part
from triage.radio.register import Recorded
from triage.text import InputError, Text, folded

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
    "place": PLACE,
}
PARTS: Headings = {
    "ward": "病棟",
    "id": "番号,名称,記号,name",
    "kind": "種別,種類",
    "type": "型式,方式",
    "feeds": "接続先",
    "place": "設置場所,場所",
    "rooms": "担当病室,病室",
    "gain_db": "利得,利得(dB),gain",
    "installed": "設置年,year",
    "power": "電源",
    "passes_dc": "電流通過",
    "noise_cm": "ノイズ源との距離(cm)",
    "metal_cm": "金属体との距離(cm)",
    "spacing_m": "設置間隔(m)",
    "reach_m": "到達距離(m)",
}
_SYSTEMS = {name.casefold(): name for name in get_args(System)} | {
    "テレコン": "telecontrol",
    "テレコントロール": "telecontrol",
    "ノイズ源": "noise",
    "その他": "other",
}
_KINDS = {word: kind for kind, name in KINDS.items() for word in (kind, name.ja)} | {
    "ブースター": "booster",
    "増幅器": "booster",
    "集合器": "combiner",
    "混合器": "combiner",
}
_POWERS = {word: power for power, name in POWERS.items() for word in (power, name.en, name.ja)} | {
    "モニタ": "monitor",
    "非常用": "emergency",
    "一般": "mains",
}
_DEVICE = TypeAdapter(Device)


def _one_of(text: str, meanings: Mapping[str, str]) -> str:
    if (meaning := meanings.get(folded(text).removesuffix("型"))) is None:
        words = Text("“{t}” is not known; write one of {all}", "「{t}」は不明です。{all} のいずれかにしてください")
        english = {meaning: meaning for meaning in meanings.values()}
        japanese = english | {meaning: word for word, meaning in reversed([*meanings.items()]) if not word.isascii()}
        raise InputError(words(t=text[:20], all=Text(", ".join(english), "、".join(japanese.values()))))
    return meaning


def read_devices(path: Path, named: Sequence[str] = ()) -> tuple[list[Device], list[Text]]:
    def build(record: Record) -> Device:
        figures = ("centre_mhz", "bandwidth_khz", "power_mw", "seconds_per_hour", "bursts_per_hour", "gain_dbi")
        fields: dict[str, object] = {name: value for name in figures if (value := figure(record, name)) is not None}
        fields |= {"name": label(record["name"]), "place": label(record.get("place", ""))}
        sensing = yes(record.get("carrier_sense", ""))
        return _DEVICE.validate_python(
            fields | {"system": _one_of(record["system"], _SYSTEMS), "carrier_sense": sensing}
        )

    return read_records(path, sheets_of(path), DEVICES, ["name", "system"], build, named)


def read_plant(path: Path, named: Sequence[str] = ()) -> tuple[list[Recorded], list[Text]]:
    seen = set[tuple[str, str]]()

    def build(record: Record) -> Recorded:
        fields: dict[str, object] = {n: label(record.get(n, "")) or None for n in ("id", "type", "feeds", "place")}
        fields |= {name: figure(record, name) for name in ("gain_db", "noise_cm", "metal_cm", "spacing_m", "reach_m")}
        fields |= {
            "kind": _one_of(record["kind"], _KINDS),
            "power": _one_of(record["power"], _POWERS) if record.get("power") else None,
            "installed": spelling.year(record["installed"]) if record.get("installed") else None,
            "passes_dc": yes(record.get("passes_dc", "")),
            "rooms": re.findall("[^ ,、;]+", label(record.get("rooms", ""))),
        }
        if re.fullmatch("(the )?monitor|(セントラル)?モニター?|-", folded(record.get("feeds", ""))):
            fields["feeds"] = None
        part = Recorded(label(record["ward"]), Part.model_validate(fields))
        if (part.ward, part.part.id) in seen:
            raise InputError(
                Text("{p} is listed twice; the first was taken", "{p} が重複しています。先の行を採用しました")(
                    p=part.part.id
                )
            )
        seen.add((part.ward, part.part.id))
        return part

    return read_records(path, sheets_of(path), PARTS, ["ward", "id", "kind"], build, named)
