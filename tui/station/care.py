"""The nurse's dialogs: admission and the rest of a stay, shelving, the battery round."""

from typing import Any

from triage.commands import Nursing, Shelve
from triage.records import Alarm, Bed
from triage.spelling import number, whole
from triage.text import InputError, Text, joined
from tui.parts.dialogs import Choice, Field, Form, Notice, Values
from tui.parts.shell import Shell
from tui.parts.styles import line
from tui.parts.unwatched import Spot, spot_of
from tui.station.picker import BedPicker, Offer, spelt

DUE_WITHIN_S = 12 * 3_600  # a round covers what would run out during the next shift
BED, MINUTES = Text("Bed", "ベッド"), Text("Minutes", "時間(分)")
STEPS = {
    "battery_changed": Text("Battery changed", "電池交換済み"),
    "away": Text("Away from the ward", "一時退床"),
    "back": Text("Back on the ward", "帰室"),
    "move": Text("Move to another bed", "転床"),
    "discharge": Text("Discharge", "退床"),
}


def _order(do: str, ward: str, bed: Bed, **more: Any) -> Nursing:
    return Nursing.model_validate({"do": do, "ward": ward, "channel": bed.channel, "bed": bed.bed, **more})


def bed_named(app: Shell, ward: str, typed: str) -> str:
    beds = app.session.site.beds_of(ward)
    return next((name for name in beds if spelt(name) == spelt(typed)), typed)


def admit(app: Shell, ward: str, bed: Bed | None) -> None:
    async def submit(values: Values) -> None:
        channel = whole(values["channel"]) if values["channel"] else None
        await app.session.command(_order("admit", ward, Bed(bed_named(app, ward, values["bed"]) or "?", channel)))

    fields = [
        Field("bed", BED, (bed and bed.bed) or ""),
        Field("channel", Text("Channel (none for Wi-Fi)", "チャネル(無線LANは空欄)"), first=bed is not None),
    ]
    app.push_screen(Form(Text("Admit to {w}", "{w} に入床")(w=app.ward_name(ward)), fields, submit))


async def act_on_bed(app: Shell, ward: str, bed: Bed) -> None:
    if not bed.in_use:
        return admit(app, ward, bed)
    name = Text("Bed {b}, channel {c}", "ベッド {b}、チャネル {c}")(b=bed.bed or "-", c=bed.channel or "-")
    step = await app.push_screen_wait(Choice(name, STEPS))
    heading = joined([name, STEPS[step]]) if step else name

    async def leave(values: Values) -> None:
        await app.session.command(_order("away", ward, bed, duration_s=60 * number(values["duration_s"])))

    async def move(values: Values) -> None:
        await app.session.command(_order("move", ward, Bed(bed_named(app, ward, values["bed"]), bed.channel)))

    if step == "away":
        app.push_screen(Form(heading, [Field("duration_s", MINUTES, "60")], leave))
    elif step == "move" and bed.channel is None:
        app.tell(Text("Without a channel, discharge and admit again", "チャネルなしの場合は退床後に入床してください"))
    elif step == "move":
        app.push_screen(Form(heading, [Field("bed", Text("New bed", "移動先のベッド"))], move))
    elif step == "discharge":
        options = {
            "no": Text("Keep monitoring", "監視を続ける"),
            "yes": Text("Discharge: end its alarms", "退床する(アラームも終了)"),
        }
        if await app.push_screen_wait(Choice(heading, options)) == "yes":
            app.send(_order(step, ward, bed))
    elif step:
        app.send(_order(step, ward, bed), lambda: app.tell(heading))
    return None


def shelve(app: Shell, alarm: Alarm) -> None:
    async def submit(values: Values) -> None:
        await app.session.command(
            Shelve(alarm=alarm.id, reason=values["reason"], duration_s=60 * number(values["duration_s"]))
        )

    fields = [Field("reason", Text("Reason", "理由")), Field("duration_s", MINUTES, "15")]
    app.push_screen(
        Form(
            Text("Shelve the alarm of {b}", "{b} のアラームを保留")(b=alarm.bed or alarm.channel or "-"), fields, submit
        )
    )


async def battery_round(app: Shell) -> None:
    done: set[Spot] = set()
    while due := [offer for offer in batteries_due(app) if spot_of(offer.ward, offer.bed) not in done]:
        heading = Text("Battery round: choose each one as you change it", "電池ラウンド: 交換したものを選択")
        if (offer := await app.push_screen_wait(BedPicker(heading, due))) is None:
            return
        spot = spot_of(offer.ward, offer.bed)
        try:
            await app.session.command(_order("battery_changed", offer.ward, offer.bed))
            done.add(spot)
        except InputError as error:
            app.tell(error.text, trouble=True)
            return
    nothing = Text("No transmitter is due in the next 12 hours.", "12時間以内に交換が必要な送信機はありません。")
    app.push_screen(Notice(Text("Battery round", "電池ラウンド"), line(app.t(nothing))))


def batteries_due(app: Shell) -> list[Offer]:
    """The dead first, then those that warn, then by age. A bed that nobody admitted has a battery too."""
    due: dict[Spot, tuple[float, Offer]] = {}
    for ward in app.wards():
        for bed in app.session.beds.get(ward, ()):
            if (at := bed.battery_due_at) is not None and at - app.session.now < DUE_WITHIN_S:
                when = (
                    Text("due {t}", "期限 {t}") if at > app.session.now else Text("overdue since {t}", "{t} 期限切れ")
                )
                due[spot_of(ward, bed)] = (at, Offer(ward, bed, app.t(when, t=app.clock(at))))
    holding = [alarm for alarm in app.alarms() if alarm.ended_at is None and (alarm.bed or alarm.channel)]
    for rank, note, alarms in (
        (1, Text("warning now", "警告中"), (alarm for alarm in holding if alarm.kind == "battery_low")),
        (0, Text("DEAD", "電池切れ"), (alarm for alarm in holding if _shows_dead_battery(app, alarm))),
    ):
        due |= {spot_of(a.ward, a): (rank, Offer(a.ward, Bed(a.bed, a.channel), app.t(note))) for a in alarms}
    return [offer for _, offer in sorted(due.values(), key=lambda item: item[0])]


def _shows_dead_battery(app: Shell, alarm: Alarm) -> bool:
    """Monitors often replace the warning with plain signal loss."""
    if alarm.kind != "signal_loss" or alarm.urgency == "not_switched_on":
        return alarm.kind == "battery_empty"
    incident = app.session.incident_of(alarm)
    return alarm.urgency == "battery" or (incident is not None and incident.cause == "battery")
