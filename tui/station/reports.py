"""What a nurse tells the engineer with no alarm on the screen: a dead spot, or a dropout that is over."""

from triage.commands import ReportDeadSpot, ReportDropout
from triage.spelling import moment
from triage.text import Text, verbatim
from tui.parts.dialogs import Choice, Field, Form, Values
from tui.parts.shell import Shell
from tui.station.care import BED, bed_named

_WHAT = {
    "spot": Text("A place where the waveform keeps dropping out", "電波が切れやすい場所がある"),
    "dropout": Text("A dropout that has already happened", "過去に電波切れがあった"),
}
_REMARK = Field("text", Text("Remarks (no patient names)", "状況(患者名は不可)"))
_SENT = Text(
    "It is on the engineer's work list. Nobody was paged.", "技士の作業一覧に載せました(呼び出しはしていません)"
)


async def report(app: Shell) -> None:
    if (what := await app.push_screen_wait(Choice(Text("Report", "技士への報告"), _WHAT))) is None:
        return
    site = app.session.site

    async def submit(values: Values) -> None:
        ward = values["ward"]
        if what == "spot":
            await app.session.command(ReportDeadSpot(ward=ward, place=values["place"], text=values["text"]))
        else:
            bed, when = bed_named(app, ward, values["bed"]), moment(values["when"], site.zone)
            await app.session.command(ReportDropout(ward=ward, bed=bed or "?", when=when, text=values["text"]))
        app.tell(_SENT)

    wards = Field("ward", Text("Ward", "病棟"), app.ward or "", {ward.id: verbatim(ward.name) for ward in site.wards})
    if what == "spot":
        fields = [Field("place", Text("Room or place", "病室・場所"), first=True)]
    else:
        now = app.clock(app.session.now, "%Y-%m-%d %H:%M")
        fields = [Field("bed", BED, first=True), Field("when", Text("When", "日時"), now)]
    app.push_screen(Form(_WHAT[what], [wards, *fields, _REMARK], submit))
