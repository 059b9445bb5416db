"""A ward's plant against the EMCC practical guide (2025) and the AIJ building guideline (AIJES-E0005-2021)."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from triage.radio.plant import geometry
from triage.radio.plant.parts import Part
from triage.radio.plant.tree import Plant
from triage.radio.register import Register
from triage.radio.surveys.standing import standings
from triage.site import Ward
from triage.text import Text, folded, joined, listed

WHIP_SPACING_M, CABLE_REACH_M = 7, 5
NOISE_CM, METAL_CM = 50, 30
DISTORTS_DBUV = 80
OLD_YEARS = 10
_CORRIDOR = re.compile("corridor|hallway|entrance|door|廊下|通路|入り?口|前$")
_MONITOR = Text("the monitor", "モニタ")
_GUIDE, _AIJ = Text("Guide, appendix {s}", "実践ガイド 付属資料{s}"), Text("AIJ {s}", "建築ガイドライン {s}")


@dataclass(frozen=True)
class _Rule:
    severity: Literal["error", "warning"]
    source: Text
    found: Text
    remedy: Text


# fmt: off
_RULES = {
    "record": _Rule(
        "error", _GUIDE(s="6"), Text("{why}.", "{why}。"),
        Text("Correct the record from the maker's wiring diagram.",
             "メーカの機器系統図をもとに記録を直してください。")),
    "booster_position": _Rule(
        "warning", _GUIDE(s="1 (注意点2)"),
        Text("{p} comes after {merge}, too late for the loss that {a} suffer there.",
             "{p} が {merge} より後にあり、{a} の合成損失を補えません。"),
        Text("Move it ahead of the combiner, near the antennas.", "合成器より前、アンテナの近くに移してください。")),
    "booster_power": _Rule(
        "error", _GUIDE(s="1 (注意点3)"),
        Text("{p} is on an ordinary outlet: in a power cut, its rooms go unmonitored.",
             "{p} は一般電源のため、停電するとその先の病室を監視できません。"),
        Text("Supply it from emergency power.", "非常用電源から給電してください。")),
    "booster_dc": _Rule(
        "error", _GUIDE(s="1 (注意点3)"),
        Text("{p} takes its power from the monitor, but {block} does not pass direct current.",
             "{p} はモニタからの給電ですが、{block} が電流通過型ではありません。"),
        Text("Fit a type that passes it on every port.", "全端子電流通過型に交換してください。")),
    "spacing": _Rule(
        "warning", _AIJ(s="4.1.3"),
        Text("{p} is {m:.1f} m from the next antenna; the limit is 7 m.",
             "{p} は隣のアンテナまで{m:.1f} mあります(7 m以内)。"),
        Text("Add an antenna between them.", "間にアンテナを増設してください。")),
    "reach": _Rule(
        "warning", _AIJ(s="4.1.3"),
        Text("{where} is up to {m:.1f} m from {p}; the limit is {most} m.",
             "{where} は {p} から最大{m:.1f} m離れています({most} m以内)。"),
        Text("Bring an antenna, or the leaky cable, to the room's centre.",
             "アンテナまたは漏えい同軸ケーブルを病室の中央に設けてください。")),
    "noise_distance": _Rule(
        "warning", _AIJ(s="4.1.2 (3), 5.2"),
        Text("{p} is {cm:g} cm from a source of noise.", "{p} はノイズ源から{cm:g} cmしかありません。"),
        Text("Keep 50 cm from lamps, wiring and other equipment.",
             "照明・配線・電気機器から50 cm以上離してください。")),
    "metal_distance": _Rule(
        "warning", _AIJ(s="4.1.2 (2), 5.2"),
        Text("{p} is {cm:g} cm from metal.", "{p} は金属体から{cm:g} cmしかありません。"),
        Text("Keep 30 cm from ducts, racks and panels.", "ダクト・ラック・パネルから30 cm以上離してください。")),
    "corridor": _Rule(
        "warning", _GUIDE(s="1, 6"),
        Text("Only the corridor or doorway has an antenna for {r}: {a}.",
             "{r} のアンテナは廊下・入口にしかありません({a})。"),
        Text("Fit one at the centre of each room.", "各病室の中央に設置してください。")),
    "no_antenna": _Rule(
        "warning", _AIJ(s="4.1.3"),
        Text("No antenna is recorded for {r}.", "{r} を担当するアンテナが登録されていません。"),
        Text("Record it, or fit one: each room should have its own.", "登録するか、各病室に1台以上設置してください。")),
    "summed_input": _Rule(
        "warning", _GUIDE(s="1 (注意点1), 2"),
        Text("With a transmitter at each of {n} beds, {p} would take in {sum:.0f} dBµV. From 80, amplifiers distort.",
             "{n}床すべてで送信すると {p} の入力の総和は{sum:.0f} dBµVです。80以上では増幅器がひずみます。"),
        Text("Lower the gain ahead of it, or fit an attenuator.", "前段の利得を下げるか、減衰器を入れてください。")),
    "age": _Rule(
        "warning", _GUIDE(s="5 (4)"),
        Text("Over ten years old: {p}.", "設置から10年を超えています: {p}。"),
        Text("Plan their renewal, and survey their rooms meanwhile.",
             "更新を計画し、それまで電波調査で点検してください。")),
}
# fmt: on


@dataclass
class Finding:
    rule: str
    severity: Literal["error", "warning"]
    parts: list[str]
    found: Text
    remedy: Text
    source: Text

    @property
    def message(self) -> Text:
        return Text("{f} {r} [{s}]", "{f}{r} [{s}]")(f=self.found, r=self.remedy, s=self.source)


@dataclass
class Checked:
    findings: list[Finding] = field(default_factory=list)
    unchecked: list[Text] = field(default_factory=list)  # what could not be judged, for want of a figure

    @property
    def gaps(self) -> Text | None:
        words = Text("Not checked, since it is not recorded: {w}.", "記録がないため未判定: {w}。")
        return words(w=joined(self.unchecked)) if self.unchecked else None


def check(ward: Ward, register: Register, year: int) -> Checked:
    plant, surveyed = register.plant(ward), standings(register.surveys, ward.id)
    levels_dbuv = {room: each.strongest_dbuv for room, each in surveyed.items() if each.strongest_dbuv is not None}
    if not plant.parts:
        return Checked(unchecked=[Text("the whole plant", "アンテナ設備全体")])
    inspection = _Inspection(ward, plant)
    findings = [
        *(_finding("record", [], why=flaw) for flaw in plant.flaws()),
        *inspection.boosters(),
        *inspection.placing(),
        *inspection.distances(),
        *inspection.sums(levels_dbuv),
        *inspection.age(year),
    ]
    gaps = [Text("{w} ({p})", "{w}({p})")(w=what, p=listed(names, 4)) for what, names in inspection.missing.items()]
    return Checked(sorted(findings, key=lambda finding: finding.severity), gaps)


def _finding(name: str, parts: list[Part], **values: object) -> Finding:
    rule, named = _RULES[name], {"p": parts[0].name} if parts else {}
    found = rule.found(**(named | values)).capitalised
    return Finding(name, rule.severity, [part.id for part in parts], found, rule.remedy, rule.source)


class _Inspection:
    def __init__(self, ward: Ward, plant: Plant) -> None:
        self._ward, self._plant, self._parts = ward, plant, list(plant.parts.values())
        self._antennas = [part for part in self._parts if part.kind == "antenna"]
        self.missing: dict[Text, dict[str, None]] = {}

    def _lacks(self, what: Text, *names: str) -> None:
        self.missing.setdefault(what, {}).update(dict.fromkeys(names))

    def boosters(self) -> Iterator[Finding]:
        late: dict[Part, tuple[Part, list[str]]] = {}
        for antenna in self._antennas:
            path = self._plant.path(antenna)
            first = next((n for n, part in enumerate(path) if part.kind == "booster"), 0)
            if merge := next((part for part in path[:first] if part.kind in ("combiner", "splitter")), None):
                late.setdefault(path[first], (merge, []))[1].append(antenna.id)
        for booster, (merge, antennas) in late.items():
            yield _finding("booster_position", [booster, merge], merge=merge.name, a=listed(antennas))
        for booster in (part for part in self._parts if part.kind == "booster"):
            if booster.power is None:
                self._lacks(Text("power supply", "電源"), booster.id)
            elif booster.power == "mains":
                yield _finding("booster_power", [booster])
            for part in self._plant.path(booster)[1:] if booster.power == "monitor" else ():
                if part.passes_dc is False:
                    yield _finding("booster_dc", [booster, part], block=part.name)
                elif part.passes_dc is None and part.kind != "booster":
                    self._lacks(Text("whether it passes direct current", "電流通過の有無"), part.id)

    def placing(self) -> Iterator[Finding]:
        outside = [part for part in self._antennas if _CORRIDOR.search(folded(part.place or ""))]
        serving = self._plant.serving
        if rooms := [room for room, own in serving.items() if own and all(part in outside for part in own)]:
            used = [part for part in outside if any(part in serving[room] for room in rooms)]
            yield _finding("corridor", used, r=self._plant.span(rooms), a=listed(part.id for part in used))
        if rooms := [room for room, own in serving.items() if not own]:
            yield _finding("no_antenna", [], r=self._plant.span(rooms))
        for antenna in self._antennas:
            if antenna.place is None:
                self._lacks(Text("place", "設置場所"), antenna.id)
            for rule, cm, least, what in (
                ("noise_distance", antenna.noise_cm, NOISE_CM, Text("distance from noise", "ノイズ源との距離")),
                ("metal_distance", antenna.metal_cm, METAL_CM, Text("distance from metal", "金属体との距離")),
            ):
                if cm is None:
                    self._lacks(what, antenna.id)
                elif cm < least:
                    yield _finding(rule, [antenna], cm=cm)

    def distances(self) -> Iterator[Finding]:
        """A figure that was measured on the spot wins over the plan."""
        ward, reached = self._ward, {part for part in self._antennas if part.reach_m is not None}
        for antenna in (part for part in self._antennas if part in reached):
            if (antenna.reach_m or 0) > (most := CABLE_REACH_M if antenna.is_leaky else WHIP_SPACING_M):
                yield _finding("reach", [antenna], where=Text("A patient", "患者"), m=antenna.reach_m, most=most)
        for room in (room for room in ward.rooms if reached.isdisjoint(self._plant.serving[room.id])):
            own = self._plant.serving[room.id]
            most = CABLE_REACH_M if all(part.is_leaky for part in own) else WHIP_SPACING_M
            if (metres := geometry.reach_m(ward, room, own)) is None:
                if any(part.is_leaky for part in own):
                    self._lacks(Text("reach", "到達距離"), room.id)
            elif metres > most:
                yield _finding("reach", own, where=room.id, m=metres, most=most)
        gaps = geometry.gaps_m(ward, self._antennas)
        for whip in (part for part in self._antennas if not part.is_leaky):
            if (metres := whip.spacing_m if whip.spacing_m is not None else gaps.get(whip)) is None:
                self._lacks(Text("spacing", "設置間隔"), whip.id)
            elif metres > WHIP_SPACING_M:
                yield _finding("spacing", [whip], m=metres)

    def sums(self, levels_dbuv: Mapping[str, float]) -> Iterator[Finding]:
        """Levels are measured at the monitor, so a booster's input is less by the gains from there on."""
        beds = {room.id: len(room.beds) for room in self._ward.rooms if room.id in levels_dbuv and room.beds}
        if unmeasured := [room.id for room in self._ward.rooms if room.beds and room.id not in beds]:
            self._lacks(Text("surveyed levels, for the summed input", "入力総和に使う調査レベル"), *unmeasured)
        for booster in (*(part for part in self._parts if part.kind == "booster"), None):
            path = self._plant.path(booster) if booster else []
            if unknown := [part for part in path if part.gain_db is None]:
                self._lacks(Text("gain", "利得"), unknown[0].id)
            elif rooms := [room for room in (self._plant.heard_through(booster) if booster else beds) if room in beds]:
                power = sum(beds[room] * 10 ** (levels_dbuv[room] / 10) for room in rooms)
                summed = 10 * math.log10(power) - sum(part.gain_db or 0 for part in path)
                if summed >= DISTORTS_DBUV:
                    name, count = booster.name if booster else _MONITOR, sum(beds[room] for room in rooms)
                    yield _finding("summed_input", path[:1], p=name, n=count, sum=summed)

    def age(self, year: int) -> Iterator[Finding]:
        for part in (part for part in self._parts if part.installed is None):
            self._lacks(Text("year", "設置年"), part.id)
        if old := [part for part in self._parts if part.installed and year - part.installed > OLD_YEARS]:
            yield _finding("age", old, p=listed(f"{part.id} ({part.installed})" for part in old))
