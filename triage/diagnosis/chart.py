"""The troubleshooting flowchart.

The checks are those of the EMCC practical guide and JEITA AE-5201B; their order is ours. First comes what a
monitor states outright (electrode, battery, a foreign ID), then how far the trouble reaches, and then what
the levels did. Noise and interference leave the level up, while equipment and distance bring it down.

A branch leads to another question or to an outcome. `named` gives a cause, followed by the runners-up that
take its place if a person's check rules it out. `unsure` gives candidates, likeliest first, and is the honest
end wherever the evidence fits more than one cause.
"""

from collections.abc import Callable
from typing import NamedTuple

from triage.causes import Cause
from triage.diagnosis import ask_levels as levels
from triage.diagnosis import ask_ward as ward
from triage.diagnosis.case import Case
from triage.text import Text


class Outcome(NamedTuple):
    cause: Cause
    candidates: tuple[Cause, ...]


class Question(NamedTuple):
    text: Text
    ask: Callable[[Case], ward.Reply]
    branches: dict[str, str | Outcome]  # `else` takes every answer that is not listed


def named(*causes: Cause) -> Outcome:
    return Outcome(causes[0], causes)


def unsure(*causes: Cause) -> Outcome:
    return Outcome("undetermined", causes)


_FLOOR = Text("Did the noise floor rise?", "ノイズレベルは上がったか")
_FELL = Text("Did the carriers fall?", "搬送波は下がったか")
_RHYTHM = Text("What is its rhythm?", "途切れ方は")
_MARGIN = Text("Is the usual C/N 30 dB or more?", "普段のC/Nは30 dB以上か")
_PLACE = Text("Does it go with the room or the transmitter?", "病室と送信機のどちらに付随するか")
_SHARED = Text("Do other services share this channel?", "他の無線と共用のチャネルか")
_TWICE = Text("Is the channel in use in another ward?", "他病棟で同じチャネルを使用中か")
_PERSISTS = Text("Does it recur or last, with no foreign ID?", "ID不一致なしで反復・持続するか")

_NOISE = named("broadband_noise", "overload", "antenna_system")
_BAND3 = named("band3_interference", "co_channel_external", "co_channel_internal")
_OVERLOAD = named("overload", "broadband_noise", "antenna_system")
_ANTENNA = named("antenna_system", "receiver", "overload")
_WEAK = named("weak_coverage", "antenna_system", "fading", "body_shielding")
_FADING = named("fading", "body_shielding", "weak_coverage")
_OUT_OF_RANGE = named("out_of_range", "body_shielding", "battery", "transmitter")
_SWITCHED_OFF = named("transmitter", "battery", "wrong_channel", "out_of_range")
_INTERNAL = named("co_channel_internal", "co_channel_external", "wrong_channel")
_EXTERNAL = named("co_channel_external", "co_channel_internal")
_INTERFERERS: tuple[Cause, ...] = ("co_channel_external", "co_channel_internal", "intermodulation", "adjacent_channel")

START = "radio"
# fmt: off
CHART: dict[str, Question] = {
    "radio": Question(Text("Is it radio at all?", "電波の問題か"), ward.radio, {
        "monitor": named("receiver"),
        "electrode": named("electrode"),
        "unknown": unsure("transmitter", "electrode", "receiver"),
        "yes": "battery"}),
    "battery": Question(Text("Was there a battery warning?", "電池の警告はあったか"), ward.battery, {
        "yes": named("battery", "transmitter", "out_of_range"),
        "no": "identity"}),
    "identity": Question(Text("Was a foreign ID heard?", "別のIDを受信したか"), ward.identity, {
        "group": _EXTERNAL,
        "channel": _INTERNAL,
        "unnamed": "whose_id",
        "no": "double_use"}),
    "whose_id": Question(_TWICE, ward.double_use, {
        "yes": _INTERNAL,
        "no": unsure("co_channel_internal", "co_channel_external", "wrong_channel")}),
    "double_use": Question(_TWICE, ward.double_use, {
        "yes": _INTERNAL,
        "no": "expected"}),
    "expected": Question(Text("What was the channel doing?", "チャネルの状態は"), ward.expected, {
        "overdue": unsure("out_of_range", "transmitter", "battery"),
        "switch_on": _SWITCHED_OFF,
        "new": "stray",
        "idle": "ours_off",
        "running": "reach"}),
    "stray": Question(Text("Did an unassigned channel come alive?", "未使用チャネルに電波が出たか"),
                      levels.stray_carrier, {
        "yes": named("wrong_channel", "transmitter"),
        "no": _SWITCHED_OFF,
        "unknown": unsure("transmitter", "wrong_channel", "battery", "out_of_range")}),
    "ours_off": Question(Text("Is our own transmitter off?", "当院の送信機は停止中か"), ward.ours_off, {
        "yes": _EXTERNAL,
        "unknown": unsure("co_channel_external", "wrong_channel", "co_channel_internal")}),
    "reach": Question(Text("How far does it reach?", "影響の範囲は"), ward.reach, {
        "single": "floor",
        "room": "room_floor",
        "band3": "band3_carriers",
        "branch": "branch_carriers",
        "else": "wide_carriers"}),

    # A ward, or much of it
    "wide_carriers": Question(_FELL, levels.carriers, {"fell": "wide_fall", "else": "wide_floor"}),
    "wide_fall": Question(_RHYTHM, ward.rhythm, {
        "brief": _OVERLOAD,
        "steady": _ANTENNA,
        "bursts": unsure("overload", "antenna_system", "receiver"),
        "else": "wide_stays_down"}),
    "wide_stays_down": Question(Text("Do the carriers stay down?", "搬送波は下がったままか"), levels.stay_down, {
        "yes": _ANTENNA,
        "else": unsure("antenna_system", "overload", "receiver")}),
    "wide_floor": Question(_FLOOR, levels.floor, {
        "yes": _NOISE,
        "band3": _BAND3,
        "no": "wide_quiet",
        "unknown": "wide_rhythm"}),
    "wide_quiet": Question(_RHYTHM, ward.rhythm, {
        "brief": _OVERLOAD,
        "else": unsure("antenna_system", "receiver", "overload", "intermodulation")}),
    "wide_rhythm": Question(_RHYTHM, ward.rhythm, {
        "brief": _OVERLOAD,
        "steady": unsure("broadband_noise", "antenna_system", "receiver", "overload"),
        "else": unsure("broadband_noise", "overload", "antenna_system", "receiver")}),

    # One antenna branch
    "branch_carriers": Question(_FELL, levels.carriers, {"fell": "wide_stays_down", "else": "branch_floor"}),
    "branch_floor": Question(_FLOOR, levels.floor, {
        "yes": _NOISE,
        "else": unsure("antenna_system", "broadband_noise", "overload", "receiver")}),

    # Band 3 alone
    "band3_carriers": Question(_FELL, levels.carriers, {
        "fell": unsure("antenna_system", "receiver", "band3_interference"),
        "hold": "band3_floor",
        "unknown": "band3_rhythm"}),
    "band3_rhythm": Question(_RHYTHM, ward.rhythm, {
        "brief": _BAND3,
        "bursts": _BAND3,
        "else": unsure("band3_interference", "broadband_noise", "receiver", "antenna_system")}),
    "band3_floor": Question(_FLOOR, levels.floor, {"yes": _NOISE, "else": _BAND3}),

    # One room
    "room_floor": Question(_FLOOR, levels.floor, {"yes": _NOISE, "else": "room_margin"}),
    "room_margin": Question(_MARGIN, levels.margin, {
        "no": _WEAK,
        "yes": "room_dips",
        "unknown": "room_rhythm"}),
    "room_dips": Question(Text("Do the carriers stay down?", "搬送波は下がったままか"), levels.stay_down, {
        "yes": named("antenna_system", "weak_coverage"),
        "no": _FADING,
        "unknown": unsure("fading", "antenna_system", "broadband_noise", "weak_coverage")}),
    "room_rhythm": Question(_RHYTHM, ward.rhythm, {
        "brief": unsure("fading", "weak_coverage", "broadband_noise", "body_shielding"),
        "steady": unsure("antenna_system", "broadband_noise", "weak_coverage", "out_of_range"),
        "else": unsure("weak_coverage", "fading", "broadband_noise", "antenna_system")}),

    # One channel, with levels
    "floor": Question(_FLOOR, levels.floor, {"yes": _NOISE, "band3": _BAND3, "else": "carrier"}),
    "carrier": Question(Text("Did the carrier fall?", "搬送波は下がったか"), levels.carrier, {
        "hold": "strong_signals",
        "fell": "margin",
        "unknown": "rhythm"}),
    "margin": Question(_MARGIN, levels.margin, {"no": "weak_course", "else": "course"}),
    "weak_course": Question(Text("Is the carrier gone altogether?", "搬送波は完全に消えたか"), levels.gone, {
        "yes": "course",
        "else": "weak_place"}),
    "weak_place": Question(_PLACE, ward.place, {
        "room": _WEAK,
        "transmitter": unsure("body_shielding", "transmitter", "weak_coverage"),
        "unknown": unsure("weak_coverage", "body_shielding", "transmitter")}),
    "course": Question(Text("How did it fall?", "どのように下がったか"), levels.course, {
        "sudden": _SWITCHED_OFF,
        "gradual": _OUT_OF_RANGE,
        "hovers": named("body_shielding", "out_of_range", "transmitter", "weak_coverage"),
        "dips": "dips_place",
        "unknown": unsure("transmitter", "body_shielding", "out_of_range", "fading", "battery")}),
    "dips_place": Question(_PLACE, ward.place, {
        "transmitter": unsure("transmitter", "body_shielding", "fading"),
        "else": _FADING}),
    "strong_signals": Question(Text("Is a very strong carrier to blame?", "非常に強い搬送波が原因か"),
                               levels.strong_signals, {
        "product": named("intermodulation", "co_channel_external"),
        "neighbour": named("adjacent_channel", "co_channel_external"),
        "else": "shared"}),
    "shared": Question(_SHARED, ward.shared_channel, {
        "band3": "band3_persists",
        "licensed": "licensed_persists",
        "no": unsure(*_INTERFERERS, "transmitter")}),
    "band3_persists": Question(_PERSISTS, ward.persists, {
        "yes": _BAND3,
        "no": unsure("band3_interference", *_INTERFERERS)}),
    "licensed_persists": Question(_PERSISTS, ward.persists, {
        "yes": named("licensed_station", "co_channel_external", "co_channel_internal"),
        "no": unsure("licensed_station", *_INTERFERERS)}),

    # One channel, without levels
    "rhythm": Question(_RHYTHM, ward.rhythm, {
        "out_and_back": _OUT_OF_RANGE,
        "fading_out": unsure("out_of_range", "body_shielding", "weak_coverage", "adjacent_channel", "battery"),
        "ragged": "ragged_place",
        "brief": "bursts_shared",
        "bursts": "bursts_shared",
        "else": unsure("transmitter", "band3_interference", "licensed_station", "intermodulation",
                       "adjacent_channel", "battery", "out_of_range", "co_channel_external", "body_shielding")}),
    "ragged_place": Question(_PLACE, ward.place, {
        "room": unsure("weak_coverage", "fading", "body_shielding", "broadband_noise"),
        "transmitter": unsure("body_shielding", "transmitter", "adjacent_channel", "intermodulation"),
        "unknown": unsure("body_shielding", "weak_coverage", "adjacent_channel", "intermodulation",
                          "out_of_range", "fading", "transmitter")}),
    "bursts_shared": Question(_SHARED, ward.shared_channel, {
        "band3": unsure("band3_interference", "fading", "weak_coverage", "body_shielding", "transmitter"),
        "licensed": unsure("licensed_station", "fading", "weak_coverage", "body_shielding", "transmitter"),
        "no": "bursts_place"}),
    "bursts_place": Question(_PLACE, ward.place, {
        "transmitter": unsure("transmitter", "body_shielding", "co_channel_external", "intermodulation"),
        "else": unsure("fading", "weak_coverage", "body_shielding", "intermodulation", "adjacent_channel",
                       "transmitter", "co_channel_external")}),
}
# fmt: on

ANSWERS: dict[str, Text] = {
    "yes": Text("yes", "はい"),
    "no": Text("no", "いいえ"),
    "unknown": Text("cannot tell", "不明"),
    "monitor": Text("no, the monitor", "いいえ、モニタ"),
    "electrode": Text("no, an electrode", "いいえ、電極"),
    "group": Text("another hospital's", "他院のID"),
    "channel": Text("another transmitter's", "別の送信機のID"),
    "unnamed": Text("yes, of unknown type", "はい、種類は不明"),
    "overdue": Text("overdue", "帰棟予定を超過"),
    "switch_on": Text("due to be switched on", "電源投入待ち"),
    "new": Text("nothing since admission", "入床から受信なし"),
    "idle": Text("meant to be idle", "未使用のはず"),
    "running": Text("monitoring", "監視中"),
    "single": Text("one channel", "1チャネル"),
    "room": Text("the room", "病室"),
    "band3": Text("band 3", "バンド3"),
    "several": Text("several channels", "複数チャネル"),
    "branch": Text("an antenna branch", "アンテナ1系統"),
    "ward": Text("the whole ward", "病棟全体"),
    "fell": Text("fell", "低下"),
    "hold": Text("held", "低下なし"),
    "brief": Text("seconds, again and again", "数秒ずつ反復"),
    "bursts": Text("bursts", "断続的"),
    "steady": Text("stays down", "持続"),
    "ragged": Text("on the edge", "受信限界を上下"),
    "out_and_back": Text("faded out, then back in", "徐々に消え、徐々に回復"),
    "fading_out": Text("broke up, then lost", "受信不良から電波切れ"),
    "early": Text("too early to say", "まだ判断できない"),
    "transmitter": Text("the transmitter", "送信機"),
    "sudden": Text("at once, to the floor", "突然消失"),
    "gradual": Text("gradually", "徐々に"),
    "hovers": Text("a step, to near the limit", "一段下がり限界付近"),
    "dips": Text("repeated dips", "落ち込みの反復"),
    "product": Text("two of them mix onto it", "2波の相互変調"),
    "neighbour": Text("the next channel", "隣のチャネル"),
    "licensed": Text("licensed stations", "免許局"),
}


def diagram() -> str:
    """The chart as a Mermaid flowchart."""
    lines = ["flowchart TD"]
    for name, question in CHART.items():
        lines.append(f'    q_{name}{{{{"{question.text.en}"}}}}')
        for answer, target in question.branches.items():
            label = "otherwise" if answer == "else" else ANSWERS[answer].en
            if isinstance(target, str):
                node = f"q_{target}"
            elif target.cause == "undetermined":
                node = f'{name}_{answer}_end("undetermined: {", ".join(target.candidates[:4])}")'
            else:
                node = f'{name}_{answer}_end["{target.cause}"]'
            lines.append(f'    q_{name} -->|"{label}"| {node}')
    return "\n".join(lines)
