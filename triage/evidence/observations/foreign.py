"""Observations of a waveform on an idle channel, or of an ID whose type the monitor did not give."""

from statistics import median

from triage.evidence.case import Case
from triage.evidence.observations.kinds import Observations
from triage.evidence.spectrum import Spectrum
from triage.radio.channels import band

observed = Observations[Case]()


@observed.choice(
    foreign_id=("a foreign ID of unknown type", "種類不明のID不一致"),
    foreign_id_admitted_twice=(
        "a foreign ID, and another ward has admitted the channel",
        "ID不一致があり、他病棟でも入床",
    ),
    ours_is_off=("a waveform while our patient is away", "患者の一時退床中に波形"),
    ours_is_on=("a waveform beside our own patient's", "監視中のチャネルに別の波形"),
    admitted_elsewhere=("a waveform on a channel that another ward has admitted", "他病棟で入床中のチャネルに波形"),
    since_admitted=("a waveform on a channel that was then admitted", "波形の出たチャネルでその後に入床"),
    just_discharged=("a waveform on a channel just discharged", "退床直後のチャネルに波形"),
    our_register=("a waveform on one of this ward's own unadmitted channels", "この病棟の未入床のチャネルに波形"),
    other_register=("a waveform on a channel registered elsewhere in the hospital", "院内の他部署のチャネルに波形"),
    unregistered=("a waveform on a channel that is not in the register", "チャネル管理表にないチャネルに波形"),
    no_register=("a waveform on an idle channel", "未使用のチャネルに波形"),
)
def whose_signal(case: Case) -> str:
    track, twice = case.track, any(case.twins())
    if track.foreign_since(case.began):
        return "foreign_id_admitted_twice" if twice else "foreign_id"
    if twice:
        return "admitted_elsewhere"
    if track.admitted_at is not None:
        return "since_admitted" if track.admitted_at > case.began else "ours_is_off" if track.away else "ours_is_on"
    if case.began - (track.discharged_at or 0) <= case.limits.stray_s:
        return "just_discharged"
    if not (entries := [entry for entry in case.register.transmitters if entry.channel == track.channel]):
        return "unregistered" if case.register.transmitters else "no_register"
    ours = any((ward := case.site.ward_named(entry.whereabouts)) and ward.id == track.ward for entry in entries)
    return "our_register" if ours else "other_register"


@observed.choice(silent=("a patient admitted about then has not been received", "同じ頃に入床した患者の電波がない"))
def silent_admission(case: Case) -> str | None:
    limits = case.limits
    for other in () if case.track.foreign_since(case.began) else case.others:
        admitted = other.admitted_at or 0
        lost_at_once = other.watch.in_spell and other.spells[-1].start <= admitted + limits.admission_s
        if lost_at_once and abs(admitted - case.began) <= limits.stray_s:
            return "silent"
    return None


@observed.figures("the waveform has been there for {a} s", "波形は{a}秒間", (120, 600, 1_800))
def stray_for(case: Case) -> float | None:
    return None if case.track.foreign_since(case.began) else (case.ended or case.now) - case.began


@observed.figures("the waveform has C/N {a} dB", "波形のC/Nは{a} dB", (28, 36))
def stray_cn(case: Case) -> float | None:
    spectrum, channel = case.ward.spectrum_of(case.track.channel, case.now), case.track.channel or 0
    if spectrum is None or case.track.foreign_since(case.began) or (floor := spectrum.usual_floor(channel)) is None:
        return None
    levels = spectrum.levels[channel].between(case.began, case.ended or case.now)
    return median(levels) - floor if levels else None


def stray_near(case: Case, at: float) -> bool | None:
    """Whether a channel that nobody admitted came alive about then. None where nothing would have shown it."""
    stays = [stay for ward in case.wards.values() for track in ward.tracks.values() if (stay := track.stay)]
    # A second channel admitted to this very bed is the nurse's correction, which bears the finding out.
    in_use = {stay.channel for stay in stays if (stay.placement.ward, stay.bed) != (case.track.ward, case.track.bed)}
    in_use.add(case.track.channel)
    alive = [track.stray_at for track in case.ward.tracks.values() if track.stray_at and track.channel not in in_use]
    idle = 0
    for spectrum in case.ward.fresh_spectra(case.now):
        for channel, series in spectrum.levels.items():
            if channel not in in_use and series.times[-1] >= at:
                idle += 1
                alive += [series.rose_at] if series.rose_at and _stayed_up(case, spectrum, channel) else []
    until = min(at + case.limits.stray_s, case.until - case.limits.in_step_s)
    return any(at - case.limits.stray_s <= each <= until for each in alive) or (False if idle else None)


def _stayed_up(case: Case, spectrum: Spectrum, channel: int) -> bool:
    """A transmitter, for as long as our loss lasted: neither a burst nor a risen floor."""
    series, floors = spectrum.levels[channel], spectrum.floors.get(band(channel))
    if series.fell_at is not None:
        return series.fell_at >= case.until - case.limits.in_step_s
    return floors is None or series.values[-1] - floors.values[-1] >= case.limits.limit_cn_db
