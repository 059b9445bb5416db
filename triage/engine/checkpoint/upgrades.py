"""From each released version of the checkpoint to the next. These work on the documents alone."""

from triage.engine.checkpoint.layout import Document
from triage.settings import FOREIGN, UNWATCHED, AlarmSettings

_SEPARATOR = "\x1f"


def upgraded(document: Document, settings: AlarmSettings) -> Document:
    return document if "version" in document else _from_first(document, settings)


def _from_first(old: Document, settings: AlarmSettings) -> Document:
    """The first format had no version, and kept everything about a channel or bed in one `track`."""
    reports: list[Document] = []
    timers = {tuple(name.split(_SEPARATOR)): at for name, at in old["timers"].items()}
    wards = [_ward(name, ward, timers, reports, settings) for name, ward in old["wards"].items()]
    alarms = [
        {"ward": live["alarm"]["ward"], "subject": live["subject"], "slot": live["slot"], "record": live["alarm"]}
        for live in old["alarms"].values()
    ]
    explained = [_explanation(name, old) for name in old["wards"]]
    receivers = dict.fromkeys([*old["receivers"], *(report["receiver"] for report in reports)])
    return {
        "version": 2,
        "at": old["now"],
        "deadlines": _deadlines(timers)
        + _reminders([row["record"] for row in alarms], settings)
        + _reviews(explained, old["now"]),
        "former_beds": [],
        "receivers": [
            {
                "receiver": name,
                "heard_at": old["receivers"].get(name, {}).get("heard_at"),
                "set_backs": 0,
                "top_stamp": 0,
            }
            | {"backlog_until": old["backlog_until"].get(name, 0), "newest": None, "past": []}
            for name in receivers
        ],
        "clocks": [
            clock | {"gateway": source.partition("/")[0], "instrument": source.partition("/")[2], "doubts": []}
            for source, clock in old["clocks"].items()
        ],
        "reports": reports,
        "wards": wards,
        "alarms": alarms,
        "problems": [],
        "confirmed": {"found": {}, "expected": {}},
        "explanation": {"wards": explained, "referred": [], "unexplained": []},
    }


def _deadlines(timers: dict[tuple[str, ...], float]) -> list[Document]:
    rows = []
    # A running `switch_on` comes last, and so wins over an `admitted` on the same subject.
    for (what, *names), at in sorted(timers.items(), key=lambda timer: timer[0][0] == "switch_on"):
        if what in ("silent", "age", "unshelve", "lapse"):
            names = ["", "", *names]
        elif what == "forget":
            names = [names[0], "", names[1]]
        ward, subject, key = [*names, ""][:3]
        what = {"flutter": "spells", "switch_on": "check", "admitted": "check"}.get(what, what)
        if what not in ("prune", "review"):
            rows.append({"due_at": at, "what": what, "ward": ward, "subject": subject, "key": key})
    return rows


def _reminders(alarms: list[Document], settings: AlarmSettings) -> list[Document]:
    return [
        {"due_at": alarm["history"][-1]["at"] + settings.remind_after_s, "what": "remind", "key": alarm["id"]}
        | {"ward": "", "subject": ""}
        for alarm in alarms
        if alarm["state"] == "acknowledged" and alarm["kind"] in UNWATCHED
    ]


def _ward(
    name: str, ward: Document, timers: dict[tuple[str, ...], float], reports: list[Document], settings: AlarmSettings
) -> Document:
    tracks, watches = ward["tracks"], []
    for subject, track in tracks.items():
        check = None
        for why in ("admitted", "switch_on"):
            if (due_at := timers.get((why, name, subject))) is not None:
                check = {"since": due_at - settings.switch_on_s, "insists": why == "switch_on"}
        conditions = [_condition(track, slot, held, reports) for slot, held in track["conditions"].items()]
        spells = [_spell(spell) for spell in track["spells"]]
        watches.append(track | {"conditions": conditions, "spells": spells, "check": check})
    admitted = (tracks[subject] for subjects in ward["admitted"].values() for subject in subjects)
    return {
        "ward": name,
        "meters": [],
        "stays": [_stay(track) for track in admitted],
        "absences": [_absence(track) for track in tracks.values() if track["away_until"] is not None],
        "uses": [],
        "placed": _times(tracks, "stay_changed_at"),
        "excused": _times(tracks, "away_changed_at"),
        "watches": watches,
    }


def _spell(spell: Document) -> Document:
    last_lost_at = spell["end"] if spell["lost_since"] is not None else None
    return spell | {"alarm_ended_at": None, "first_lost_at": spell["lost_since"], "last_lost_at": last_lost_at}


def _times(tracks: Document, key: str) -> list[Document]:
    return [{"subject": subject, "at": track[key]} for subject, track in tracks.items() if track[key] is not None]


def _stay(track: Document) -> Document:
    return {
        "placement": track["stay"],
        "admitted_at": track["admitted_at"],
        "battery_fresh_at": track["battery_fresh_at"] or track["admitted_at"],
        "patient": track["patient"],
        "receivers": [track["receiver"]] if track["receiver"] else [],
        "misplaced": False,
    }


def _absence(track: Document) -> Document:
    since = track["away_changed_at"]
    losses = [max(held["since"], since) for held in track["conditions"].values() if held["kind"] == "signal_loss"]
    off_air_at = min(losses, default=since if track["heard_while_away"] else None)
    whose = {name: track[name] for name in ("subject", "channel", "bed")}
    return whose | {"since": since, "until": track["away_until"], "off_air_at": off_air_at}


def _condition(track: Document, slot: str, held: Document, reports: list[Document]) -> Document:
    """Whether the receiver had named the channel or the bed is not known, so its report answers to both."""

    def word(stamp: float) -> Document:
        said = {"origin": held["origin"], "series": "upgraded", "position": stamp, "stamp": stamp}
        return said | {"at": held["since"], "heard_at": held["heard_at"]}

    stamps = {name: (stamp, stamp) for name, stamp in held["also"].items()}
    if not held["inferred"] or held["kind"] == "receiver_silent":
        stamps = {held["receiver"]: (held["first_stamp"], held["last_stamp"])} | stamps
    cites = []
    for receiver, (first, last) in stamps.items():
        cites.append(len(reports))
        id_type = track["foreign_id"] if held["kind"] == "id_mismatch" and track["foreign_id"] != "unnamed" else None
        reports.append(
            {name: track[name] for name in ("ward", "channel", "bed")}
            | {"receiver": receiver, "kind": held["kind"], "slot": slot, "text": held["text"], "id_type": id_type}
            | {"first": word(first), "last": word(last), "started_again": held["restated_at"] == last}
        )
    return held | {"slot": slot, "origin": f"{held['origin']}{_SEPARATOR}{held['first_stamp']!r}", "cites": cites}


def _explanation(name: str, old: Document) -> Document:
    ward, now = old["wards"][name], old["now"]
    unknown = dict.fromkeys(("battery_changed_at", "battery_alarm_at", "leads_off_at", "leads_on_at"))
    return {
        "ward": name,
        "first_at": None,
        "reports_spikes": False,
        "radio_off_share": None,
        "tracks": [
            track
            | unknown
            | {"dips_at": [], "long_losses_at": []}
            | {"moved_from": track["moved_from"] and track["moved_from"] | {"left_at": now}}
            for track in ward["tracks"].values()
        ],
        "spectra": [
            spectrum
            | {"instrument": instrument, "levels": _series(spectrum["levels"]), "floors": _series(spectrum["floors"])}
            | {"idle": []}
            for instrument, spectrum in ward["spectra"].items()
        ],
        "last_occupants": [occupancy | {"left_at": now} for occupancy in ward["last_occupant"].values()],
        "faults": [_fault(fault, old) for fault in old["faults"].get(name, {}).values()],
    }


def _series(courses: Document) -> list[Document]:
    return [series | {"number": int(number), "best": series["usual"]} for number, series in courses.items()]


def _fault(fault: Document, old: Document) -> Document:
    """A verdict of then had no probabilities. Its ranking stands in for them until the first review."""
    incident, family = fault["incident"], fault["family"]
    stated = {"radio": None, "other": "unknown", "monitor": "silent"}.get(family, family)
    shares = {cause: 0.5**rank for rank, cause in enumerate(incident["evidence_candidates"], 1)}
    if stated:
        shares = {} if stated == "unknown" else {incident["evidence_cause"]: 0.97}
    assessment = {"probabilities": shares, "stated": stated, "observed": {}, "weight_s": 1}
    troubles = []
    for live in (old["alarms"][name] for name in fault["active"]):
        alarm = live["alarm"]
        troubles.append(
            {"id": alarm["id"], "subject": live["subject"], "assessment": assessment, "alarms": [alarm]}
            | {"sort": stated or ("foreign" if alarm["kind"] in FOREIGN else "loss"), "holding": [alarm["id"]]}
            | {"began": alarm["started_at"], "sounded_at": alarm["raised_at"], "ended": None}
        )
    return {
        "record": incident,
        "began": fault["began"],
        "subjects": fault["subjects"],
        "troubles": troubles,
        "settled": None if troubles else assessment,
        "settled_until": fault["ended"],
        "settled_subjects": fault["subjects"],
    }


def _reviews(explained: list[Document], now: float) -> list[Document]:
    return [
        {"due_at": now + 1, "what": "review", "ward": ward["ward"], "subject": "", "key": trouble["id"]}
        for ward in explained
        for fault in ward["faults"]
        for trouble in fault["troubles"]
    ]
