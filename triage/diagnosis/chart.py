"""The troubleshooting flowchart: the questions that people see, in the guide's order.

The checks are those of the EMCC practical guide and JEITA AE-5201B. A monitor's own word answers the first two. The
probabilities answer the rest, so no single turn decides: the path tells a verdict, and does not make it.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from triage.causes import AT_THE_BEDSIDE, Cause
from triage.diagnosis.assessment import Assessment
from triage.diagnosis.telling import percent
from triage.evidence.observations import OBSERVATIONS
from triage.records import Scope, Step
from triage.settings import Thresholds
from triage.text import Text, joined, verbatim

SETTLED_AT_THE_BED = 0.8
GROUPS: dict[str, tuple[Cause, ...]] = {
    "equipment": ("antenna_system", "weak_coverage", "fading", "receiver"),
    "noise": ("broadband_noise", "overload"),
    "band3": ("band3_interference", "licensed_station"),
    "co_channel": ("co_channel_internal", "co_channel_external", "intermodulation", "adjacent_channel"),
}
ANSWERS: dict[str, Text] = {
    "yes": Text("yes", "はい"),
    "no": Text("no", "いいえ"),
    "unknown": Text("cannot tell", "不明"),
    "silent": Text("no, the monitor is silent", "いいえ、モニタから通信がない"),
    "monitor": Text("no, the monitor's own fault", "いいえ、モニタの自己異常"),
    "electrode": Text("no, an electrode or probe", "いいえ、電極・プローブ"),
    "battery": Text("a battery warning", "電池の警告"),
    "group": Text("another hospital's ID", "他院のID"),
    "channel": Text("another transmitter's ID", "別の送信機のID"),
    "likely": Text("likely", "可能性が高い"),
    "possibly": Text("possibly", "可能性あり"),
    "unlikely": Text("unlikely", "可能性は低い"),
    "single": Text("one channel", "1チャネル"),
    "room": Text("the room", "病室"),
    "band3": Text("band 3", "バンド3"),
    "several": Text("several channels", "複数チャネル"),
    "branch": Text("an antenna branch", "アンテナ1系統"),
    "ward": Text("the whole ward", "病棟全体"),
    "equipment": Text("equipment", "設備"),
    "noise": Text("noise", "ノイズ"),
    "co_channel": Text("co-channel", "混信"),
}
NOTHING = verbatim("")


class Facts(NamedTuple):
    assessment: Assessment
    scope: Scope
    reach: Text  # who failed
    limits: Thresholds

    def share(self, causes: tuple[Cause, ...]) -> float:
        shares = self.assessment.probabilities
        return sum([shares[cause] for cause in causes if cause in shares])


Reply = tuple[str, Text]


def _radio(facts: Facts) -> Reply:
    stated = facts.assessment.stated
    return stated if stated in ("silent", "monitor", "electrode", "unknown") else "yes", NOTHING


def _stated(facts: Facts) -> Reply:
    return facts.assessment.stated or "no", NOTHING


def _bedside(facts: Facts) -> Reply:
    share = facts.share(AT_THE_BEDSIDE)
    return "likely" if share >= SETTLED_AT_THE_BED else "possibly" if share >= 0.2 else "unlikely", verbatim(
        percent(share)
    )


def _group(facts: Facts) -> Reply:
    shares = {name: facts.share(causes) for name, causes in GROUPS.items()}
    ranked = sorted(shares, key=shares.__getitem__, reverse=True)
    return ranked[0], joined([_group_share(name, percent(shares[name])) for name in ranked if shares[name] >= 0.01])


@cache
def _group_share(name: str, share: str) -> Text:
    return ANSWERS[name] + verbatim(f" {share}")


def _margin(facts: Facts) -> Reply:
    observed = facts.assessment.observed
    for name in ("usual_cn", "dead_zone"):
        if name in observed:
            enough = float(observed[name][0]) >= facts.limits.target_cn_db
            return "yes" if enough else "no", OBSERVATIONS[name].say(observed[name])
    return "unknown", Text("put a test transmitter there", "試験用送信機で測定してください")


class Question(NamedTuple):
    text: Text
    ask: Callable[[Facts], Reply]
    branches: dict[str, str | tuple[Cause, ...]]  # to a question, or to the causes that lie that way


START = "radio"
# fmt: off
CHART: dict[str, Question] = {
    "radio": Question(Text("Is it radio at all?", "電波の問題か"), _radio, {
        "silent": ("receiver",), "monitor": ("receiver",), "electrode": ("electrode",), "unknown": ("undetermined",),
        "yes": "stated"}),
    "stated": Question(Text("Does the monitor say why?", "モニタが原因を示しているか"), _stated, {
        "battery": ("battery",), "group": ("co_channel_external",), "channel": ("co_channel_internal",),
        "no": "bedside"}),
    "bedside": Question(Text("Will the nurse's checks find it?", "看護師の点検で分かる原因か"), _bedside, {
        "likely": AT_THE_BEDSIDE, "else": "reach"}),
    "reach": Question(Text("How far does it reach?", "影響の範囲は"), lambda facts: (facts.scope, facts.reach), {
        "else": "group"}),
    "group": Question(Text("Equipment, noise, band 3 or co-channel?", "設備・ノイズ・バンド3・混信のどれか"), _group, {
        **GROUPS, "equipment": "margin"}),
    "margin": Question(Text("Is the usual C/N 30 dB or more?", "普段のC/Nは30 dB以上か"), _margin, {
        "no": ("weak_coverage", "antenna_system"), "else": ("fading", "antenna_system", "receiver")}),
}
# fmt: on


def walk(facts: Facts) -> list[Step]:
    path: list[Step] = []
    target: str | tuple[Cause, ...] = START
    while isinstance(target, str):
        question = CHART[target]
        answer, figures = question.ask(facts)
        path.append(Step.of(question.text, ANSWERS[answer], figures))
        target = question.branches.get(answer) or question.branches["else"]
    return path


def diagram() -> str:
    """The chart as a Mermaid flowchart."""
    lines = ["flowchart TD"]
    for name, question in CHART.items():
        lines.append(f'    {name}{{{{"{question.text.en}"}}}}')
        for answer, target in question.branches.items():
            label = ANSWERS[answer].en if answer != "else" else "otherwise" if len(question.branches) > 1 else "then"
            node = target if isinstance(target, str) else f'{name}_{target[0]}["{"<br>".join(target)}"]'
            lines.append(f'    {name} -->|"{label}"| {node}')
    return "\n".join(lines)
