"""Questions that the ward's own records answer: kinds of alarm, admissions, who failed, and in what rhythm.

Each returns the key of a branch in the chart, and the figures behind it.
"""

from statistics import median

from triage.diagnosis.case import Case, also_used_in
from triage.evidence.ward import Track
from triage.radio.channels import LICENSED, TELECONTROL_BAND, band
from triage.radio.citations import dead_zones
from triage.text import Text, listed, verbatim
from triage.times import local

Reply = tuple[str, Text]
NOTHING = verbatim("")
_FAMILIES = {
    "monitor": ("monitor", Text("the monitor is silent or reports its own fault", "モニタが無応答、または自己異常")),
    "electrode": ("electrode", Text("the monitor reports an electrode or probe", "モニタが電極・プローブ異常を報告")),
    "other": ("unknown", Text("the monitor's alarm is of no known kind", "種類の分からないアラーム")),
}


def _clock(case: Case, at: float) -> str:
    return local(at, case.site.zone, "%H:%M:%S")


def radio(case: Case) -> Reply:
    return _FAMILIES.get(case.family) or ("yes", Text("a transmitter or reception alarm", "送信機・受信のアラーム"))


def battery(case: Case) -> Reply:
    if case.family != "battery":
        return "no", Text("no warning before the loss", "電波切れの前に警告なし")
    figures = Text("warning at {at}", "{at} に電池警告")(
        at=_clock(case, min(case.began, case.lead.watch.battery_warned_at or case.began))
    )
    if case.longest and case.longest.alarmed:
        lost = Text("{warning}; signal lost at {at}", "{warning}、{at} に電波切れ")
        return "yes", lost(warning=figures, at=_clock(case, case.longest.start))
    return "yes", figures


def identity(case: Case) -> Reply:
    track = case.lead
    if case.scope != "single" or track.foreign_id is None or not track.foreign_since(case.began):
        return "no", Text("no ID mismatch", "ID不一致なし")
    return track.foreign_id, Text("ID mismatch on {on}", "{on} でID不一致")(on=track.channel or track.bed)


def double_use(case: Case) -> Reply:
    twins = also_used_in(case.wards, case.lead, case.began) if case.scope == "single" else []
    if not twins:
        return "no", Text("no other ward has admitted it", "他病棟での入床なし")
    places = listed(f"{twin.ward} {twin.bed or ''}".strip() for twin in twins)
    return "yes", Text("{channel} is also admitted in {places}", "{channel} は {places} でも入床")(
        channel=case.lead.channel, places=places
    )


def never_received(case: Case, track: Track) -> bool:
    """The loss began with the admission, and no reading since has shown a carrier."""
    spells, admitted = track.spells_since(case.began), track.admitted_at
    if not spells or admitted is None or spells[0].start > admitted + case.limits.admission_s:
        return False
    if spells[0].first == "spikes" or spells[0].until(case.now) <= admitted or len(case.spells_of(track)) > 1:
        return False
    spectrum = case.ward.spectrum_of(track.channel, case.now)
    if spectrum is None or track.channel is None or (floor := spectrum.usual_floor(track.channel)) is None:
        return True
    levels = spectrum.levels[track.channel].between(admitted, spells[0].until(case.now) - 2)
    return max(levels, default=floor) - floor < case.limits.limit_cn_db


def expected(case: Case) -> Reply:
    track = case.lead
    if case.scope != "single":
        return "running", NOTHING
    if track.watch.awaited == "overdue":
        return "overdue", Text("the time away ran out with no `back`", "離棟の期限を過ぎても帰棟登録なし")
    if track.watch.awaited:
        return "switch_on", Text("no signal since the return or battery change", "帰棟・電池交換の後に受信なし")
    if never_received(case, track) and track.admitted_at is not None:
        return "new", Text("admitted at {at}", "{at} に入床")(at=_clock(case, track.admitted_at))
    ours_lost = not track.away and any(spell.alarmed for spell in case.spells)
    if track.stray_at is not None and not ours_lost:
        return "idle", Text("a waveform since {at}", "{at} から波形あり")(at=_clock(case, track.stray_at))
    return "running", NOTHING


def ours_off(case: Case) -> Reply:
    track, wait_s = case.lead, case.limits.stray_s
    if track.away and track.watch.holds("signal_loss"):
        return "yes", Text("our patient is away, with the transmitter off", "患者は離棟中で送信機は停止")
    if track.stay or (track.discharged_at is not None and case.began - track.discharged_at < wait_s):
        return "unknown", Text("our transmitter may have been left on", "当院の送信機の切り忘れの可能性")
    if case.now - case.began < wait_s / 2:
        return "unknown", Text("it may be a transmitter about to be admitted", "入床前の送信機の可能性")
    return "yes", Text("nobody in the hospital has admitted it", "院内のどこにも入床なし")


def reach(case: Case) -> Reply:
    monitored = max(len(case.ward.monitored()), len(case.tracks))
    names = listed(track.channel or track.bed for track in case.tracks)
    figures = Text("{count} of {monitored} monitored: {names}", "監視中{monitored}件のうち{count}件: {names}")
    return case.scope, figures(count=len(case.tracks), monitored=monitored, names=names)


def rhythm(case: Case) -> Reply:
    """The shape in time. For a shared fault, that of the middle channel, so that one odd channel cannot decide."""
    courses = sorted((spells for track in case.tracks if (spells := case.spells_of(track))), key=len)
    if not courses:
        return "early", Text("no spell was recorded", "途切れの記録なし")
    spells, limits = courses[len(courses) // 2], case.limits
    lengths = [spell.length_s(case.now) for spell in spells]
    figures = Text("spells: {count}, typically {typical:.0f} s, longest {longest:.0f} s",
                   "途切れ{count}回、通常{typical:.0f}秒、最長{longest:.0f}秒")(
        count=len(spells), typical=median(lengths), longest=max(lengths))  # fmt: skip
    only = spells[0] if len(spells) == 1 else None
    if only and only.end is not None and only.pieces == 3 and only.first == only.last == "spikes":
        # A walk passes through the limit in seconds and stays beyond it; a shielded transmitter lingers there.
        passing = only.spikes_s <= min(2 * limits.brief_s, lengths[0] / 5) and lengths[0] >= 2 * limits.steady_s
        return "out_and_back" if passing else "ragged", figures
    rough = [spell for spell in spells if spell.pieces > 1 or spell.first == "spikes"]
    if sum(spell.pieces for spell in rough) > 3 or len(rough) > 1:
        return "ragged", figures
    if len(spells) >= 3 and median(lengths) <= limits.brief_s:
        return "brief", figures
    if only is None:
        return "bursts", figures
    if rough:
        return "fading_out", figures
    return "steady" if lengths[0] >= limits.steady_s else "early", figures


def shared_channel(case: Case) -> Reply:
    channel = case.lead.channel
    if channel in LICENSED:
        return "licensed", Text("licensed stations also use {c}", "{c} は免許局と共用")(c=channel)
    if channel is not None and band(channel) == TELECONTROL_BAND:
        return "band3", Text("telecontrol also uses {c}", "{c} はテレコントロールと共用")(c=channel)
    return "no", NOTHING


def persists(case: Case) -> Reply:
    """Another telemetry transmitter gives itself away by its ID within a minute or so; telecontrol never does."""
    lost_s = sum(spell.length_s(case.now) for spell in case.spells)
    figures = Text("spells: {count}, {lost:.0f} s in all", "途切れ{count}回、計{lost:.0f}秒")
    settled = len(case.spells) > 1 or lost_s >= case.limits.onset_spread_s
    return "yes" if settled else "no", figures(count=len(case.spells), lost=lost_s)


def place(case: Case) -> Reply:
    """Whether trouble belongs to the room or travels with the transmitter."""
    track, limits = case.lead, case.limits
    room = case.site.room(track.ward, track.bed)
    if room and (dead := dead_zones(case.register, track.ward).get(room.id)):
        return "room", Text("the survey of {d} found C/N {cn:g} dB", "{d} の調査でC/N {cn:g} dB")(
            d=dead.date, cn=dead.cn_db
        )
    if (move := track.moved_from) is not None:
        if move.troubled:
            return "transmitter", Text("it failed in room {room} too", "{room}号室でも不調")(room=move.room)
        return "room", Text("it was well received in room {room}", "{room}号室では良好")(room=move.room)
    for mate in case.roommates:
        if (cn := case.ward.usual_cn(mate, case.now)) is not None:
            figures = Text("roommate's C/N {cn:.0f} dB", "同室者のC/N {cn:.0f} dB")(cn=cn)
            ours = case.ward.usual_cn(track, case.now)
            if ours is not None and ours < limits.target_cn_db:
                alike = cn < limits.target_cn_db or cn - ours < limits.change_db
            else:
                alike = bool(mate.spells_since(case.began - limits.rejoin_s))
            return "room" if alike else "transmitter", figures
    before = case.ward.last_occupant.get(room.id) if room else None
    if before and before.subject != track.subject and before.troubled:
        return "room", Text("the last patient here had the same trouble", "この病室の前の患者も不調")
    return "unknown", Text("nothing to compare it with", "比較できる記録なし")
