"""What is on record about the patient, the channel and the room."""

from triage.evidence.case import Case
from triage.evidence.observations.foreign import stray_near
from triage.evidence.observations.kinds import Observations
from triage.evidence.ward import RADIO_OFF_S
from triage.radio.channels import LICENSED, TELECONTROL_BAND, band, mixing_pairs
from triage.radio.citations import dead_zones
from triage.radio.register import BARRED_FOR
from triage.times import DAY_S

observed = Observations[Case]()


@observed.choice(
    band3=("its channel is in band 3, which telecontrol shares", "テレコントロールと共用のバンド3"),
    licensed=("licensed stations share its channel", "免許局と共用のチャネル"),
    clear=("no other service shares its channel", "他の無線と共用でないチャネル"),
)
def channel(case: Case) -> str | None:
    if (number := case.track.channel) is None:
        return None
    return "licensed" if number in LICENSED else "band3" if band(number) == TELECONTROL_BAND else "clear"


@observed.choice(
    next_channel=("the next channel is in use", "隣のチャネルを使用中"),
    mixing_pair=("two of the ward's channels mix onto its own", "病棟の2波の相互変調が重なるチャネル"),
    both=("the next channel is in use, and two others mix onto its own", "隣のチャネルを使用中で、相互変調も重なる"),
    neither=("no channel in use is next to its own or mixes onto it", "隣接・相互変調の関係にある使用中チャネルなし"),
)
def channel_plan(case: Case) -> str | None:
    if (number := case.track.channel) is None:
        return None
    near = (ward.tracks.get(str(number + step)) for ward in case.wards.values() for step in (-1, 1))
    adjacent = any(track and track.stay for track in near)
    mixed = mixing_pairs(number, (t.channel for t in case.others if t.channel and band(t.channel) == band(number)))
    return ("both" if mixed else "next_channel") if adjacent else "mixing_pair" if mixed else "neither"


@observed.choice(
    admitted=("another ward has admitted the same channel", "他病棟でも同じチャネルで入床"),
    registered=("the register lists its channel twice", "チャネル管理表に同じチャネルが2件"),
)
def double_use(case: Case) -> str | None:
    if any(case.twins()):
        return "admitted"
    return "registered" if sum(each.channel == case.track.channel for each in case.register.transmitters) > 1 else None


@observed.choice(
    telecontrol=("its channel is barred for telecontrol", "テレコントロールのため使用禁止のチャネル"),
    neighbour=("its channel is barred for a neighbouring hospital", "近隣の病院のため使用禁止のチャネル"),
    licensed=("its channel is barred for a licensed station", "免許局のため使用禁止のチャネル"),
)
def barred(case: Case) -> str | None:
    """A bar that was placed because of this very fault is no evidence about it."""
    bars = (bar for bar in case.register.barred if bar.channel == case.track.channel and bar.at <= case.began)
    return next((bar.reason for bar in bars if bar.reason in BARRED_FOR.values()), None)


@observed.figures("the survey found C/N {a} dB in this room", "電波調査でこの病室はC/N {a} dB", (24,))
def dead_zone(case: Case) -> float | None:
    point = dead_zones(case.register, case.track.ward).get(case.room.id) if case.room else None
    return point.cn_db if point else None


@observed.choice(
    troubled=("this transmitter had the same trouble in another room", "この送信機は別の病室でも不調"),
    well=("this transmitter was well received in another room", "この送信機は別の病室では良好"),
)
def transmitters_past(case: Case) -> str | None:
    left = case.track.moved_from
    if left is None or case.room is None or left.room == case.room.id or case.began - left.left_at > 7 * DAY_S:
        return None
    return "troubled" if left.troubled else "well"


@observed.choice(
    troubled=("the last patient in this room had the same trouble", "この病室の前の患者も不調"),
    well=("the last patient in this room was well received", "この病室の前の患者は良好"),
)
def rooms_past(case: Case) -> str | None:
    last = case.ward.last_occupant.get(case.room.id) if case.room else None
    if last is None or last.subject == case.track.subject or last.left_at > case.began:
        return None
    return "troubled" if last.troubled else "well"


@observed.choice(
    never=("nothing has been received since the admission", "入床から受信なし"),
    never_with_stray=(
        "nothing since the admission, when an unassigned channel came alive",
        "入床から受信なく、未使用チャネルに電波",
    ),
    never_without_stray=(
        "nothing since the admission, and no unassigned channel came alive",
        "入床から受信なく、未使用チャネルも変化なし",
    ),
    from_the_start=("it was failing when the log began", "記録の開始時から不調"),
    overdue=("the patient was not back in time", "帰室予定を超過"),
    switch_on=("no signal since the return or the battery change", "帰室・電池交換の後に受信なし"),
)
def expected(case: Case) -> str | None:
    track, spell = case.track, case.spell
    if track.watch.awaited and spell.end is None:
        return track.watch.awaited
    admitted = track.admitted_at
    if admitted is None or spell.first != "signal_loss" or spell.until(case.now) <= admitted:
        return None
    if spell.start > admitted + case.limits.admission_s:
        return None
    # A log opens by admitting everybody who is already there, whatever they are doing.
    if admitted - (case.ward.first_at or 0) < 60 and len(case.others) > 1:
        return "from_the_start"
    stray = stray_near(case, admitted)
    return "never" if stray is None else "never_with_stray" if stray else "never_without_stray"


@observed.choice(
    discharged=("it ended with a discharge", "退床で終了"),
    swapped=("it ended with another transmitter in the bed", "送信機の交換で終了"),
    battery_changed=("it ended with a battery change", "電池交換で終了"),
    away=("the patient was then marked away", "その後、一時退床の登録"),
    leads_off=("the leads were off when it returned", "回復時に電極外れ"),
)
def ending(case: Case) -> str | None:
    track, start = case.track, case.spell.start
    if track.away:
        return "away"
    if (track.battery_changed_at or 0) >= start:
        return "battery_changed"
    if (end := case.spell.end) is None:
        return None
    if abs((track.discharged_at or 0) - end) <= case.limits.in_step_s:
        return "swapped" if any(other.bed == track.bed for other in case.others) else "discharged"
    return "leads_off" if 0 <= (track.leads_off_at or 0) - end <= 10 else None


@observed.figures(
    "the leads came off {a} s before a loss of {b} s",
    "電極が外れて{a}秒後に{b}秒の電波切れ",
    (*RADIO_OFF_S, 40, 200),
    (120, 600),
)
def leads_off(case: Case) -> tuple[float, float] | None:
    off_at, on_at, start = case.track.leads_off_at, case.track.leads_on_at, case.spell.start
    if off_at is None or off_at > start or (on_at is not None and off_at <= on_at < start - case.limits.in_step_s):
        return None
    return start - off_at, case.length_s


@observed.figures(
    "{a}% of this ward's lead failures take the signal with them",
    "この病棟では電極外れの{a}%で電波も停止",
    (25, 50, 75),
)
def radio_off_with_leads(case: Case) -> float | None:
    seen, share = leads_off(case), case.ward.radio_off_share
    return 100 * share if seen and share is not None and RADIO_OFF_S[0] <= seen[0] < RADIO_OFF_S[1] else None


@observed.figures("the battery warned {a} min before", "{a}分前に電池警告", (75,))
def battery_warning(case: Case) -> float | None:
    warned_at = case.track.battery_alarm_at
    if warned_at is None or case.began - warned_at > DAY_S / 2:
        return None
    changed_at = max(case.track.battery_changed_at or 0, case.track.admitted_at or 0, *case.track.long_losses_at)
    return None if warned_at < changed_at < case.began else max(0, case.began - warned_at) / 60


@observed.choice(
    group=("another hospital's ID was heard here earlier", "以前に他院のIDを受信"),
    channel=("another transmitter's ID was heard here earlier", "以前に別の送信機のIDを受信"),
    unnamed=("a foreign ID was heard here", "別のIDを受信"),
)
def foreign_id(case: Case) -> str | None:
    return case.track.foreign_id if case.track.foreign_since(case.began - DAY_S / 8) else None


@observed.choice(reported=("the monitor reports a fault of its own", "モニタが自己異常を報告"))
def monitor_fault(case: Case) -> str | None:
    monitors = (case.ward.tracks.get(f"monitor {receiver.id}") for receiver in case.site.receivers)
    own = (condition for track in monitors if track for condition in track.watch.conditions.values())
    return "reported" if any(c.kind == "other" and abs(c.since - case.spell.start) <= 60 for c in own) else None
