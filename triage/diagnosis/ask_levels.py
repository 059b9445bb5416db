"""Questions that need levels. Each says `unknown` where the receiver gave none during the trouble."""

import math
from statistics import median

from triage.diagnosis.ask_ward import Reply
from triage.diagnosis.case import Case
from triage.evidence import measures
from triage.evidence.measures import Carrier
from triage.evidence.spectrum import Spectrum
from triage.radio.channels import TELECONTROL_BAND, band, mixing_pairs
from triage.settings import Thresholds
from triage.text import Text, listed

UNKNOWN: Reply = ("unknown", Text("no levels during the trouble", "障害中のレベル情報なし"))


def has_fallen(carrier: Carrier, limits: Thresholds) -> bool:
    """Lower than usual, and low enough for that to matter."""
    if carrier.cn_db is None:
        return carrier.drop_db >= 2 * limits.change_db
    marginal = carrier.cn_db < limits.limit_cn_db + limits.gone_cn_db
    return marginal or (carrier.drop_db >= limits.change_db and carrier.cn_db < limits.target_cn_db - 3)


def floor(case: Case) -> Reply:
    rises = measures.floor_rises(case.ward, case.spells, case.now)
    if not rises:
        return UNKNOWN
    raised = {number: rise for number, rise in rises.items() if rise >= case.limits.floor_rise_db}
    ours = {band(track.channel) for track in case.tracks if track.channel}
    if not raised.keys() & ours:
        if not rises.keys() & ours:
            return UNKNOWN
        return "no", Text("floor {rise:+.0f} dB", "ノイズ {rise:+.0f} dB")(
            rise=round(max(rises[number] for number in rises.keys() & ours))
        )
    bands = Text("all six bands", "全6バンド") if len(raised) == 6 else Text("band {b}", "バンド{b}")(b=listed(raised))
    figures = Text("floor up {rise:.0f} dB on {bands}", "{bands}でノイズが{rise:.0f} dB上昇")
    only_telecontrol = set(raised) == {TELECONTROL_BAND} and len(rises) > 1
    return "band3" if only_telecontrol else "yes", figures(rise=median(raised.values()), bands=bands)


def carriers(case: Case) -> Reply:
    """For a shared fault. A level includes the noise, so under noise it holds or rises; it never falls."""
    if not case.carriers:
        return UNKNOWN
    drop = median(carrier.drop_db for carrier in case.carriers)
    figures = Text("carriers {change:+d} dB (middle of {count})", "搬送波 {change:+d} dB ({count}波の中央値)")
    return "fell" if drop >= case.limits.change_db else "hold", figures(change=-round(drop), count=len(case.carriers))


def carrier(case: Case) -> Reply:
    if (found := case.carrier) is None:
        return UNKNOWN
    figures = Text("level {usual:.0f} → {level:.0f} dBµV", "レベル {usual:.0f} → {level:.0f} dBµV")(
        usual=found.usual_dbuv, level=found.during_dbuv
    )
    if found.cn_db is not None:
        figures = Text("{levels}; C/N {cn} dB", "{levels}、C/N {cn} dB")(levels=figures, cn=round(found.cn_db))
    return "fell" if has_fallen(found, case.limits) else "hold", figures


def margin(case: Case) -> Reply:
    known = [cn for track in case.tracks if (cn := case.ward.usual_cn(track, case.now)) is not None]
    if not known:
        return UNKNOWN
    figures = Text("usual C/N {cn:.0f} dB", "普段のC/N {cn:.0f} dB")(cn=median(known))
    return "yes" if median(known) >= case.limits.target_cn_db else "no", figures


def stay_down(case: Case) -> Reply:
    """`yes` for carriers that are low between spells too, `no` for ones that keep recovering."""
    limits = case.limits
    fallen = [found for found in case.carriers if has_fallen(found, limits)]
    if not fallen or not case.spells:
        return UNKNOWN
    gaps = [found.usual_dbuv - found.between_dbuv for found in fallen if found.between_dbuv is not None]
    recovers = bool(gaps) and median(gaps) < limits.change_db
    if recovers and 2 * len(gaps) >= len(fallen):
        return "no", Text("back to the usual level between spells", "途切れの間は普段のレベルに回復")
    down_s = case.spells[-1].until(case.now) - case.spells[0].start
    figures = Text("down for {s:.0f} s", "{s:.0f}秒間低下")(s=down_s)
    unbroken = (gaps and not recovers) or median(len(case.spells_of(track)) for track in case.tracks) == 1
    return "yes" if unbroken and down_s >= limits.steady_s else "unknown", figures


def gone(case: Case) -> Reply:
    if case.carrier is None or case.carrier.cn_db is None or case.longest is None:
        return UNKNOWN
    lasting = case.longest.length_s(case.now) >= case.limits.steady_s
    figures = Text("C/N {cn} dB", "C/N {cn} dB")(cn=round(case.carrier.cn_db))
    return "yes" if lasting and case.carrier.cn_db <= case.limits.gone_cn_db / 2 else "no", figures


def course(case: Case) -> Reply:
    """The shape of one carrier's fall."""
    found, spell, limits = case.carrier, case.longest, case.limits
    if found is None or spell is None or found.cn_db is None or found.floor_dbuv is None:
        return UNKNOWN
    longest_s = spell.length_s(case.now)
    recovers = found.between_dbuv is not None and found.usual_dbuv - found.between_dbuv < limits.change_db
    if recovers and longest_s < limits.steady_s:
        figures = Text("{count} dips, back to {level:.0f} dBµV between", "落ち込み{count}回、間は{level:.0f} dBµV")
        return "dips" if len(case.spells) >= 3 else "unknown", figures(count=len(case.spells), level=found.between_dbuv)
    onset = case.lead.approach_to(case.spells[0])
    # Readings already at the floor are the fall itself, reported before the monitor's alarm.
    lower = [level for level in onset.lower_dbuv if level - found.floor_dbuv > limits.gone_cn_db] if onset else []
    sinking = Text("sank through {levels} dBµV", "{levels} dBµV と徐々に低下")(
        levels=listed(round(level) for level in lower[:: len(lower) // 5 + 1])
    )
    if found.cn_db > limits.gone_cn_db:
        if len(lower) >= 3 and median(lower) - max(lower[-1], found.during_dbuv) >= limits.gone_cn_db:
            return "gradual", sinking
        hovering = Text("C/N near {cn:.0f} dB for {s:.0f} s", "C/N {cn:.0f} dB前後が{s:.0f}秒")
        lasted_s = case.spells[-1].until(case.now) - case.spells[0].start
        return "hovers" if lasted_s >= limits.steady_s else "unknown", hovering(cn=found.cn_db, s=lasted_s)
    # One reading a little low is an ordinary fade, not a descent.
    descent = lower and found.usual_dbuv - lower[-1] >= limits.change_db * (1 if len(lower) > 1 else 1.5)
    if descent and lower[-1] - found.floor_dbuv < limits.target_cn_db - 3:
        return "gradual", sinking
    if spell.first == "spikes":
        return "gradual", Text("it broke up before it was lost", "電波切れの前に受信不良")
    sudden = bool(lower) and lower[-1] - found.floor_dbuv >= limits.target_cn_db
    if onset and onset.normal_at is not None:
        before_s = case.spells[0].start - onset.normal_at
        sudden |= before_s <= limits.sudden_s / 2 or before_s + _next_reading_s(case, found) <= limits.sudden_s
    if sudden:
        return "sudden", Text("at the floor by the next reading", "次の測定でノイズレベルまで低下")
    return "unknown", Text("readings are too far apart to show the fall", "測定間隔が長く低下の形は不明")


def _next_reading_s(case: Case, found: Carrier) -> float:
    times, start = found.spectrum.levels[case.lead.channel or 0].times, case.spells[0].start
    # Once the onset has left the recent course, the reporting interval stands in for it.
    if times[0] > start and len(times) > 1:
        return (times[1] - times[0]) / 2
    return next((at for at in times if at >= start), case.now) - start


def _others(case: Case, found: Carrier) -> dict[int, float]:
    levels = {c: measures.during(series, case.spells, case.now) for c, series in found.spectrum.levels.items()}
    return {channel: level for channel, level in levels.items() if level is not None and channel != case.lead.channel}


def strong_signals(case: Case) -> Reply:
    found, channel, limits = case.carrier, case.lead.channel, case.limits
    if found is None or channel is None:
        return UNKNOWN
    others, floor_dbuv = _others(case, found), found.floor_dbuv
    live = [level for level in others.values() if floor_dbuv is None or level - floor_dbuv >= limits.limit_cn_db]
    strong_dbuv = median([*live, found.usual_dbuv]) + limits.strong_excess_db
    if floor_dbuv is not None:
        strong_dbuv = min(strong_dbuv, floor_dbuv + limits.strong_cn_db)
    for a, b in mixing_pairs(channel, (other for other, level in others.items() if level >= strong_dbuv)):
        figures = Text("2×{a}−{b} falls on {c}; they are at {la:.0f} and {lb:.0f} dBµV",
                       "2×{a}−{b} が {c} に一致、各{la:.0f}、{lb:.0f} dBµV")  # fmt: skip
        return "product", figures(a=a, b=b, c=channel, la=others[a], lb=others[b])
    ours = min(found.usual_dbuv, found.during_dbuv)
    for neighbour in (channel - 1, channel + 1):
        if neighbour in others and others[neighbour] - ours >= limits.adjacent_db:
            figures = Text("{n} is {db:.0f} dB stronger", "{n} が{db:.0f} dB強い")
            return "neighbour", figures(n=neighbour, db=others[neighbour] - ours)
    return "no", Text("none among {count} channels measured", "測定した{count}チャネルに該当なし")(count=len(others))


def _stayed_up(case: Case, spectrum: Spectrum, channel: int) -> bool:
    """A transmitter, for as long as our loss lasted: neither a burst nor a risen floor."""
    series, floors = spectrum.levels[channel], spectrum.floors.get(band(channel))
    if series.fell_at is not None:
        return series.fell_at >= case.spells[0].until(case.now) - case.limits.in_step_s
    return floors is None or series.values[-1] - floors.values[-1] >= case.limits.limit_cn_db


def stray_carrier(case: Case) -> Reply:
    """Whether a channel that nobody admitted came alive about when this one was admitted."""
    admitted = case.lead.admitted_at or case.began
    stays = [track.stay.placement for ward in case.wards.values() for track in ward.tracks.values() if track.stay]
    # A second channel admitted to this very bed is the nurse's correction, which bears the finding out.
    in_use = {stay.channel for stay in stays if (stay.ward, stay.bed) != (case.lead.ward, case.lead.bed)}
    in_use.add(case.lead.channel)
    alive = {track.channel: track.stray_at for track in case.ward.tracks.values() if track.stray_at is not None}
    idle, strength = 0, dict.fromkeys(alive, math.inf)
    for spectrum in case.ward.fresh_spectra(case.now):
        for channel, series in spectrum.levels.items():
            idle += channel not in in_use
            if series.rose_at is not None and _stayed_up(case, spectrum, channel):
                alive.setdefault(channel, series.rose_at)
                strength.setdefault(channel, series.values[-1])
    # The strongest first: a carrier also lifts the channels beside it.
    for stray, at in sorted(alive.items(), key=lambda each: -strength[each[0]]):
        if stray not in in_use and abs(at - admitted) <= case.limits.stray_s:
            figures = Text("{c} came alive {s:+.0f} s from the admission", "{c} が入床の{s:+.0f}秒に送信開始")
            return "yes", figures(c=stray, s=at - admitted)
    if not idle or case.carrier is None:
        return "unknown", Text("no levels for unassigned channels", "未使用チャネルのレベル情報なし")
    return "no", Text("{count} unassigned channels show nothing new", "未使用の{count}チャネルに変化なし")(count=idle)
