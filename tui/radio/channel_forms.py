"""Changes to the channel register, as forms."""

from dataclasses import asdict
from typing import get_args

from broker.payloads import decode
from triage.commands import BarChannels, Propose
from triage.radio.channels import ChannelClass, channels_in
from triage.radio.register import BARS, Change, Registered
from triage.spelling import day, whole
from triage.text import Text, verbatim
from tui.parts.dialogs import Choice, Field, Values, command_form
from tui.radio.base import ANSWERS, MAYBE, RegisterView

CHANNEL, CLASS = Text("Channel", "チャネル"), Text("Class", "型")
CLASSES = {name: verbatim(name) for name in get_args(ChannelClass)}
_CHANGES = {
    "change": Text("Change its channel", "チャネルを変更"),
    "lend": Text("Lend it to another ward", "他病棟に貸出"),
    "loaner": Text("Use a loaner while it is repaired", "修理中の代替機を登録"),
    "return": Text("Return the loan or loaner", "貸出・代替機を返却"),
    "remove": Text("Remove it", "チャネル管理表から削除"),
    "amend": Text("IDs, spurious standard, reservation or delivery", "ID機能・スプリアス規格・予約・納入を記録"),
}
_STATES = {"no": Text("in use", "使用中"), "yes": Text("reserved, not yet delivered", "予約(未納入)")}
_STATE, _CONTRACT = Text("State", "状態"), Text("Contract date (optional)", "契約日(任意)")


def _propose(kind: str, channel: int | None, *entries: dict[str, object], lend_to: str | None = None) -> Propose:
    return Propose(change=decode(Change, {"kind": kind, "channel": channel, "entries": entries, "lend_to": lend_to}))


def _claim(values: Values) -> dict[str, object]:
    return {"reserved": values["reserved"], "contract": day(values["contract"]) if values["contract"] else None}


def add(view: RegisterView) -> None:
    def build(values: Values) -> Propose:
        ward = view.app.session.site.ward[values["ward"]]
        entry = {"channel": whole(values["channel"]), "channel_class": values["class"], "zone": ward.zone}
        return _propose("add", None, {**entry, "place": ward.id, **_claim(values)})

    fields = [view.ward_field(), Field("class", CLASS, "A", CLASSES), Field("reserved", _STATE, "no", _STATES)]
    fields += [Field("contract", _CONTRACT), Field("channel", CHANNEL)]
    command_form(view, Text("Add or reserve a transmitter", "送信機を追加・予約"), fields, build)


async def change(view: RegisterView, old: Registered) -> None:
    name = verbatim(f"{old.channel} {old.place}")
    if (kind := await view.app.push_screen_wait(Choice(name, _CHANGES))) is None:
        return

    def moved(values: Values) -> Propose:
        # A loaner is another device, of which nothing else is known.
        kept = asdict(old if kind == "change" else Registered(old.channel, old.channel_class, old.zone, old.place))
        return _propose(kind, old.channel, kept | {"channel": whole(values["channel"]), "consent": ""})

    if kind in ("remove", "return"):
        view.app.send(_propose(kind, old.channel), view.reload)
    elif kind == "lend":
        command_form(
            view, _CHANGES[kind], [view.ward_field()], lambda v: _propose(kind, old.channel, lend_to=v["ward"])
        )
    elif kind == "amend":
        _amend(view, name, old)
    else:
        command_form(view, _CHANGES[kind], [Field("channel", Text("New channel", "新しいチャネル"))], moved)


def _amend(view: RegisterView, name: Text, old: Registered) -> None:
    def build(values: Values) -> Propose:
        answers = {field: values[field] or None for field in ("channel_id", "old_spurious")}
        return _propose("change", old.channel, asdict(old) | values | answers | _claim(values))

    fields = [
        Field("channel_id", Text("Channel ID", "チャネルID機能"), ANSWERS[old.channel_id], MAYBE),
        Field("old_spurious", Text("Old spurious standard", "旧スプリアス規格"), ANSWERS[old.old_spurious], MAYBE),
        Field("reserved", _STATE, ANSWERS[old.reserved], _STATES),
        Field("contract", _CONTRACT, str(old.contract or "")),
        Field("hospital_id", Text("Hospital or group ID", "ホスピタル・グループID"), old.hospital_id),
        Field("consent", Text("Other zone allowed by", "ゾーン外使用の承認者"), old.consent),
    ]
    command_form(view, name, fields, build)


def bar(view: RegisterView) -> None:
    def build(values: Values) -> BarChannels:
        return BarChannels.model_validate(
            {"channels": channels_in(values["channels"]), "reason": values["reason"] or None}
        )

    reasons = {str(name): label for name, label in BARS.items()} | {
        "": Text("none now: lift the bar", "使用禁止を解除")
    }
    fields = [
        Field("reason", Text("Reason", "理由"), "telecontrol", reasons),
        Field("channels", Text("Channels (3002, 6001-6080)", "チャネル(6001-6080 可)")),
    ]
    command_form(view, Text("Bar channels", "チャネルを使用禁止にする"), fields, build)
