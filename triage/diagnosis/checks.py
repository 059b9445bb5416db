"""The checks that people make, how likely each answer is under each cause, and which check to make next."""

import math
from collections.abc import Iterable
from functools import cache
from operator import mul
from typing import NamedTuple

from triage.causes import CAUSES, Cause, Probabilities
from triage.diagnosis.weights import WEIGHED, normalised
from triage.records import Answer
from triage.settings import Thresholds
from triage.site import Role
from triage.spelling import number
from triage.text import InputError, Text, folded

SEEN, IMAGINED = 0.97, 0.0005  # how often a plain sign is seen when it is there, and when it is not
MEASURED = "test_cn"  # answered with a figure in dB
NOT_IT = "not_it"  # answered with a cause
OF_THE_MOMENT = ("patient_here", "transmitter_on")
OF_ONE_BED = (*OF_THE_MOMENT, "channel_matches", "lead_clear")  # not asked of a wide fault


class Sign(NamedTuple):
    label: Text
    seen_with: Probabilities  # how often each cause shows it


class Check(NamedTuple):
    role: Role
    minutes: float  # the trouble that it takes, with the wait for an engineer
    question: Text
    normal: tuple[str, Text]  # the answer when there is no sign
    signs: dict[str, Sign]

    @property
    def labels(self) -> dict[str, Text]:
        return {self.normal[0]: self.normal[1]} | {value: sign.label for value, sign in self.signs.items()}


def _with(*causes: Cause, **less_often: float) -> Probabilities:
    return dict.fromkeys(causes, SEEN) | {cause: less_often[cause] for cause in WEIGHED if cause in less_often}


_YES, _NO = Text("yes", "はい"), Text("no", "いいえ")
_OTHERS: tuple[Cause, ...] = ("band3_interference", "licensed_station", "intermodulation", "adjacent_channel")

# In the guide's order, which also breaks ties.
# fmt: off
CHECKS: dict[str, Check] = {
    "patient_here": Check("nurse", 1, Text("Was the patient in the room?", "患者は病室にいましたか"), ("yes", _YES), {
        "no": Sign(Text("no: out and about, wearing it", "いいえ(装着したままトイレ・廊下・病棟外)"),
                   _with("out_of_range")),
        "off": Sign(Text("no: it was taken off for a bath, an examination or discharge",
                         "いいえ(入浴・検査・退院で外していた)"), _with(transmitter=0.6))}),
    "transmitter_on": Check("nurse", 1, Text("Was the transmitter on, its display normal?",
                                             "送信機の電源と表示は正常でしたか"), ("yes", _YES), {
        "off": Sign(Text("it was switched off, or shows a fault", "電源が切れていた、または異常表示"),
                    _with(transmitter=0.9)),
        "battery": Sign(Text("its battery was flat, or being changed", "電池切れ、または電池交換中"), _with("battery")),
        "leads": Sign(Text("its leads were off", "電極が外れていた"), _with("electrode", transmitter=0.03))}),
    "channel_matches": Check("nurse", 1, Text("Is the monitor set to its channel?",
                                              "モニタと送信機のチャネルは同じですか"), ("yes", _YES), {
        "no": Sign(_NO, _with("wrong_channel"))}),
    "lead_clear": Check("nurse", 1, Text("Was the lead straight and clear of the body?",
                                         "リード線は伸びて体の外に出ていましたか"), ("yes", _YES), {
        "no": Sign(Text("no: coiled, or under the body", "いいえ(束ねてある・体の下)"),
                   _with(body_shielding=0.9, weak_coverage=0.05, fading=0.02))}),
    # Another transmitter is also another channel, so a cure clears the place but does not convict the old one.
    "swap_helps": Check("nurse", 5, Text("Does another transmitter work there?", "別の送信機なら受信できますか"),
                        ("yes", _YES), {
        "no": Sign(_NO, _with(weak_coverage=0.9, antenna_system=0.95, broadband_noise=0.9, overload=0.9, fading=0.6,
                              receiver=0.6, out_of_range=0.5, body_shielding=0.2, band3_interference=0.2))}),
    "floor_raised": Check("engineer", 15, Text("Is the noise floor raised?", "ノイズレベルは上昇していますか"),
                          ("no", _NO), {
        "yes": Sign(_YES, _with("broadband_noise", overload=0.05, band3_interference=0.05))}),
    MEASURED: Check("engineer", 20, Text("Test transmitter at the bed: C/N in dB?", "試験用送信機のC/Nは何dBですか"),
                    ("good", Text("meets the target", "目標以上")), {
        "low": Sign(Text("under the target", "目標未満"),
                    _with("weak_coverage", "antenna_system", "broadband_noise"))}),
    "signal_when_off": Check("engineer", 20, Text("With ours off, is a signal still there?",
                                                  "送信機を切っても電波がありますか"), ("no", _NO), {
        "yes": Sign(Text("yes, source not found", "はい(発信源は不明)"), dict.fromkeys(_OTHERS, 0.9) | _with(
            co_channel_internal=0.2, co_channel_external=0.4, broadband_noise=0.3, overload=0.1)),
        "ours": Sign(Text("yes, another of our transmitters", "はい(当院の別の送信機)"),
                     _with(co_channel_internal=0.75)),
        "theirs": Sign(Text("yes, an ECG from outside", "はい(院外の心電図)"), _with(co_channel_external=0.55))}),
    "attenuator_helps": Check("engineer", 30, Text("Does an attenuator cure it?", "減衰器を入れると改善しますか"),
                              ("no", _NO), {
        "yes": Sign(_YES, _with("overload", "intermodulation"))}),
}
# fmt: on


@cache
def _likelihood(check: str, value: str) -> Probabilities:
    """How often each cause gives this answer."""
    if check == NOT_IT:
        return {cause: IMAGINED if cause == value else 1 for cause in WEIGHED}
    signs = CHECKS[check].signs
    if value in signs:
        return {cause: signs[value].seen_with.get(cause, IMAGINED) for cause in WEIGHED}
    return {cause: 1 - sum(sign.seen_with.get(cause, IMAGINED) for sign in signs.values()) for cause in WEIGHED}


class Understood(NamedTuple):
    question: Text
    value: str
    label: Text


def understand(check: str, value: str, limits: Thresholds) -> Understood:
    if check == NOT_IT:
        if value not in WEIGHED:
            raise InputError(Text("answer one of: {a}", "回答は次のいずれかです: {a}")(a=", ".join(WEIGHED)))
        return Understood(Text("Is it this: {c}?", "原因は「{c}」ですか")(c=CAUSES[value].name), value, _NO)
    if check not in CHECKS:
        raise InputError(Text("there is no check named {c}", "{c} という点検項目はありません")(c=check))
    question, labels = CHECKS[check].question, CHECKS[check].labels
    if check != MEASURED:
        if value not in labels:
            raise InputError(Text("answer one of: {a}", "回答は次のいずれかです: {a}")(a=", ".join(labels)))
        return Understood(question, value, labels[value])
    cn_db = number(folded(value).removesuffix("db"))
    if not -20 <= cn_db <= 120:
        raise InputError(Text("give C/N as a number from -20 to 120 dB", "C/Nは-20〜120 dBの数値で入力してください"))
    grade = "good" if cn_db >= limits.target_cn_db else "low"
    return Understood(question, grade, Text("{cn:g} dB, {label}", "{cn:g} dB、{label}")(cn=cn_db, label=labels[grade]))


def standing(answers: Iterable[Answer]) -> list[Answer]:
    """The latest answer to each check, and every cause that was refused."""
    return list({(answer.check, answer.check == NOT_IT and answer.value): answer for answer in answers}.values())


def explain_one_loss(answers: Iterable[Answer]) -> bool:
    """That the patient was out, or the transmitter off, says nothing of the next loss."""
    return any(a.check in OF_THE_MOMENT and a.value in CHECKS[a.check].signs for a in answers)


def updated(probabilities: Probabilities, answers: Iterable[Answer], limits: Thresholds) -> Probabilities:
    for answer in standing(answers):
        likelihood = _likelihood(answer.check, understand(answer.check, answer.value, limits).value)
        probabilities = normalised({cause: share * likelihood[cause] for cause, share in probabilities.items()})
    return probabilities


def by_worth(probabilities: Probabilities, answers: Iterable[Answer]) -> dict[str, float]:
    """The checks not yet answered, with the bits that each should tell for a minute's trouble: the best first."""
    answered, total = {answer.check for answer in answers}, sum(probabilities.values())
    shares = [share / total for share in probabilities.values()]
    # Every check's figures, averaged over the causes.
    mean = [sum(map(mul, shares, column)) for column in zip(*map(_outlook, probabilities), strict=True)]
    worth, first = {}, 0
    for name, check in CHECKS.items():
        last = first + 1 + len(check.signs)
        if name not in answered:  # how unsure the answer is, less how unsure it would be with the cause known
            worth[name] = (_entropy(mean[first:last]) - mean[last]) / check.minutes
        first = last + 1
    return dict(sorted(worth.items(), key=lambda item: -round(item[1], 6)))


@cache
def _outlook(cause: Cause) -> list[float]:
    """For one check after another: the chance of each answer under this cause, and then how unsure that is."""
    figures: list[float] = []
    for name, check in CHECKS.items():
        chances = [_likelihood(name, value)[cause] for value in check.labels]
        figures += *chances, _entropy(chances)
    return figures


def _entropy(chances: Iterable[float]) -> float:
    return -sum([chance * math.log2(chance) for chance in chances])
