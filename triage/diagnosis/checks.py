"""The checks that people make, and what each answer proves or rules out."""

from functools import lru_cache
from typing import NamedTuple

from triage.causes import Cause
from triage.records import Incident
from triage.settings import Thresholds
from triage.site import Role
from triage.spelling import number
from triage.text import InputError, Text, folded


class Effect(NamedTuple):
    label: Text
    proves: Cause | None = None
    rules_out: tuple[Cause, ...] = ()


class Check(NamedTuple):
    role: Role
    question: Text
    effects: dict[str, Effect]


_YES, _NO = Text("yes", "はい"), Text("no", "いいえ")
_ON_THE_AIR: tuple[Cause, ...] = (
    "band3_interference", "licensed_station", "co_channel_external", "co_channel_internal",
)  # fmt: skip
_LOW_LEVEL: tuple[Cause, ...] = ("weak_coverage", "antenna_system")
_AT_THE_BED: tuple[Cause, ...] = ("transmitter", "battery", "wrong_channel", "body_shielding", "out_of_range")
MEASURED = "test_cn"  # answered with a figure in dB

# In the guide's order, which also breaks ties.
# fmt: off
CHECKS: dict[str, Check] = {
    "patient_here": Check("nurse", Text("Is the patient in the room?", "患者は病室にいますか"), {
        "yes": Effect(_YES, rules_out=("out_of_range",)),
        "no": Effect(Text("no: toilet, dead zone or off the ward", "いいえ(トイレ・不感地帯・病棟外)"),
                     "out_of_range")}),
    "transmitter_on": Check("nurse", Text("Is the transmitter on, its display normal?",
                                        "送信機の電源と表示は正常ですか"), {
        "yes": Effect(_YES, rules_out=("battery",)),
        "off": Effect(Text("it was switched off, or shows a fault", "電源が切れていた、または異常表示"), "transmitter"),
        "battery": Effect(Text("its battery is flat", "電池が切れていた"), "battery")}),
    "channel_matches": Check("nurse", Text("Is the monitor set to its channel?",
                                        "モニタと送信機のチャネルは同じですか"), {
        "yes": Effect(_YES, rules_out=("wrong_channel",)),
        "no": Effect(_NO, "wrong_channel")}),
    "lead_clear": Check("nurse", Text("Is the lead straight and clear of the body?",
                                        "リード線は伸びて体の外に出ていますか"), {
        "yes": Effect(_YES, rules_out=("body_shielding",)),
        "no": Effect(Text("no: coiled, or under the body", "いいえ(束ねてある・体の下)"), "body_shielding")}),
    # Another transmitter is also another channel, so a cure clears the place but does not convict the old one.
    "swap_helps": Check("nurse", Text("Does another transmitter work there?", "別の送信機なら受信できますか"), {
        "yes": Effect(_YES, rules_out=(*_LOW_LEVEL, "fading", "broadband_noise", "overload", "receiver")),
        "no": Effect(_NO, rules_out=("transmitter", "battery", "licensed_station", "co_channel_external",
                                     "co_channel_internal", "intermodulation", "adjacent_channel"))}),
    "floor_raised": Check("engineer", Text("Is the noise floor raised?", "ノイズレベルは上昇していますか"), {
        "yes": Effect(_YES, "broadband_noise"),
        "no": Effect(_NO, rules_out=("broadband_noise",))}),
    MEASURED: Check("engineer", Text("Test transmitter at the bed: C/N in dB?", "試験用送信機のC/Nは何dBですか"), {
        "low": Effect(Text("under the target", "目標未満"), rules_out=(
            *_AT_THE_BED, *_ON_THE_AIR, "fading", "overload", "receiver", "intermodulation", "adjacent_channel")),
        "good": Effect(Text("meets the target", "目標以上"), rules_out=_LOW_LEVEL)}),
    "signal_when_off": Check("engineer", Text("With ours off, is a signal still there?",
                                        "送信機を切っても電波がありますか"), {
        "no": Effect(_NO, rules_out=(*_ON_THE_AIR, "intermodulation", "adjacent_channel")),
        "yes": Effect(Text("yes, source not found", "はい(発信源は不明)"),
                      rules_out=(*_AT_THE_BED, *_LOW_LEVEL, "fading")),
        "ours": Effect(Text("yes, another of our transmitters", "はい(当院の別の送信機)"), "co_channel_internal"),
        "theirs": Effect(Text("yes, an ECG from outside", "はい(院外の心電図)"), "co_channel_external")}),
    "attenuator_helps": Check("engineer", Text("Does an attenuator cure it?", "減衰器を入れると改善しますか"), {
        "yes": Effect(_YES, rules_out=(*_AT_THE_BED, *_LOW_LEVEL, *_ON_THE_AIR, "fading", "broadband_noise",
                                       "receiver", "adjacent_channel")),
        "no": Effect(_NO, rules_out=("overload", "intermodulation"))}),
}
# fmt: on


def effect_of(check: str, value: str, limits: Thresholds) -> Effect:
    if check not in CHECKS:
        raise InputError(Text("there is no check named {c}", "{c} という確認項目はありません")(c=check))
    effects = CHECKS[check].effects
    if check != MEASURED:
        if value not in effects:
            raise InputError(Text("answer one of: {a}", "回答は次のいずれかです: {a}")(a=", ".join(effects)))
        return effects[value]
    cn_db = number(folded(value).removesuffix("db"))
    if not -20 <= cn_db <= 120:
        raise InputError(Text("give C/N as a number from -20 to 120 dB", "C/Nは-20〜120 dBの数値で入力してください"))
    effect = effects["good" if cn_db >= limits.target_cn_db else "low"]
    return effect._replace(label=Text("{cn:g} dB, {label}", "{cn:g} dB、{label}")(cn=cn_db, label=effect.label))


def open_checks(incident: Incident, role: Role | None = None) -> list[str]:
    """The unanswered checks that bear on the candidates, the one that best separates them first."""
    if incident.cause != "undetermined":
        return []
    answered = frozenset(answer.check for answer in incident.answers)
    return list(_by_worth(tuple(incident.candidates), answered, role, incident.scope not in ("single", "room")))


@lru_cache(4_096)
def _by_worth(candidates: tuple[Cause, ...], answered: frozenset[str], role: Role | None, shared: bool) -> list[str]:
    weights = {cause: 1 / rank for rank, cause in enumerate(candidates, 1)}
    total = sum(weights.values())

    def split(name: str) -> float:
        shares = (
            weights.get(effect.proves, 0) if effect.proves else sum(weights.get(c, 0) for c in effect.rules_out)
            for effect in CHECKS[name].effects.values()
        )
        # A nurse is there in a minute and the engineer in an hour.
        return round(max(min(share, total - share) for share in shares), 6) * (3 if CHECKS[name].role == "nurse" else 1)

    names = [name for name, check in CHECKS.items() if name not in answered and role in (None, check.role)]
    if shared:  # no check at one bed says anything about a whole ward
        names = [name for name in names if CHECKS[name].role == "engineer"]
    splits = {name: split(name) for name in names}
    return sorted((name for name in names if splits[name] > 0), key=lambda name: -splits[name])
