"""Monitors' codes, texts and bed names in Wardwave's terms. The kinds in `alarm_table.csv` are model-labelled."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from typing import Literal

from triage.settings import RECEPTION
from triage.site import Site
from triage.text import InputError, Text, folded, printable, without_figures

PHYSIOLOGICAL, OPERATION = "physiological", "operation"
MAX_UNMAPPED = 1_000

# Where in the equipment an alarm arises: the radio link or the device as a whole, the ECG, SpO2, or another module.
Source = Literal["device", "ecg", "spo2", "module"]
_RADIO_WORDS = r"(?<![a-z])(tele?|telem|telemetry|rf|radio|srr|transmitter)(?![a-z])|電波|受信|送信"
_SOURCE_WORDS: tuple[tuple[Source, str], ...] = (
    ("ecg", r"ecg|ekg|card_rate|心電"),
    ("spo2", r"spo2|sat_o2|oxim|pleth|puls|脈波"),
    ("module", r"(?<![a-z])(n?i?bp|abp|art|cvp|pap|icp|(et)?co2|temp|resp|sc?vo2|bis|eeg|gas|pump|cuff)(?![a-z])"),
    ("module", r"press_bld|mains|ac power|power supply|printer|recorder|血圧|体温|呼吸"),
    ("device", _RADIO_WORDS),
)
# Codes that say less than a known text beside them.
_VAGUE = re.compile(r"(mdc|nom)_evt_(weak|interf|lost|comm_lost|sensor_disconn|disconn)|\d+")
_WHATEVER_IS_WEAK = {"mdc_evt_weak", "196736", "mdc_evt_interf", "196662"}  # they say nothing of what, without a source
_ONE_ELECTRODE = re.compile(r"check (ra|la|rl|ll|v\d?|c\d?|[rlfn])|(ra|la|rl|ll|v\d?) fail")
_OPERATION = re.compile(
    r"silenc|suspend|paused|\bpause all|resum|acknowledg|\badmit|admission|discharg|transfer|limits? (chang|set)"
    r"|消音|中断|再開|入床|退床|転床|設定|変更"
)
_FAULT = re.compile(r"batt|ecg|analy|signal|lead|error|fail|電池|バッテリ|受信|送信|電波|電極|解析|異常|エラー")


VITAL_ALARMS = Text("physiological alarms", "生体アラーム")


@dataclass
class Tally:
    """What a conversion left out or did not know, for the engineer."""

    left_out: Counter[Text] = field(default_factory=Counter)
    unmapped: Counter[str] = field(default_factory=Counter)
    problems: list[Text] = field(default_factory=list)

    def unknown(self, text: str) -> bool:
        """Counts a text with no mapping, and says whether it is new."""
        text = without_figures(printable(text)[:200])
        if (new := text not in self.unmapped) and len(self.unmapped) >= MAX_UNMAPPED:
            return False
        self.unmapped[text] += 1
        return new


def check_receiver(site: Site, receiver: str) -> None:
    if receiver not in site.receiver:
        raise InputError(
            Text(
                "--receiver: {receiver!r} is not in the site file, which has: {receiver2}",
                "--receiver:「{receiver}」は設定ファイルにありません。候補: {receiver2}",
            )(receiver=receiver, receiver2=", ".join(site.receiver))
        )


def source_named(words: str) -> Source | None:
    key = folded(words)
    named = next((source for source, pattern in _SOURCE_WORDS if re.search(pattern, key)), None)
    return "device" if named == "ecg" and re.search(_RADIO_WORDS, key) else named


def is_operation(words: str) -> bool:
    """“Discharged” or “suspended” may as well be said of a battery or of the ECG."""
    key = folded(words[:200])
    return _OPERATION.search(key) is not None and _FAULT.search(key) is None


def _key(words: str) -> str:
    return folded(words).strip("*! ")


def _any_of(phrases: Iterable[str], letters: str) -> str:
    longest_first = "|".join(map(re.escape, sorted(filter(None, phrases), key=len, reverse=True)))
    return rf"(?:(?<![{letters}])|(?![{letters}]))({longest_first})(?:(?![{letters}])|(?<![{letters}\d]))"


@cache
def _table() -> dict[str, str]:
    rows = csv.DictReader(files("gateway").joinpath("alarm_table.csv").read_text(encoding="utf-8").splitlines())
    return {_key(row["match"]): row["kind"] for row in rows}


@cache
def _physiological_words() -> tuple[re.Pattern[str], set[str], set[str]]:
    """A pattern for any of the words, the vital signs among them, and those that only qualify another."""
    lines = files("gateway").joinpath("physiological_words.txt").read_text(encoding="utf-8").splitlines()
    groups: list[list[str]] = [[]]
    for line in lines:
        if line.startswith("["):
            groups.append([])
        elif not line.startswith("#"):
            groups[-1] += (folded(word) for word in line.split(","))
    return re.compile(_any_of((word for group in groups for word in group), "a-z")), set(groups[1]), set(groups[-1])


def _is_physiological(key: str) -> bool:
    """Whole texts only: a vital sign's name inside an unknown text may well be a technical alarm about its sensor."""
    pattern, signs, qualifiers = _physiological_words()
    words = " ".join(re.sub(r"[\W_]", " ", key).split())
    if words in signs:
        return False  # some monitors name a fault of the sensor in just this way
    return bool(set(pattern.findall(words)) - qualifiers) and not pattern.sub("", words).strip("0123456789 ")


class Vocabulary:
    def __init__(self, site: Site, receiver: str, makers_own: Mapping[str, str] | None = None) -> None:
        check_receiver(site, receiver)
        self.site, self.receiver = site, receiver
        self._own: dict[str, str] = {_key(match): kind for match, kind in site.mapping.alarms.items()}
        self._kinds = _table() | {_key(match): kind for match, kind in (makers_own or {}).items()} | self._own
        phrases = (
            key for key, kind in self._kinds.items() if not key.isdigit() and kind not in (PHYSIOLOGICAL, OPERATION)
        )
        self._phrase = re.compile(_any_of(phrases, "a-z_"))
        beds = site.ward[site.receiver[receiver].ward].room_of
        self._beds = {folded(bed): bed for bed in beds} | {folded(a): bed for a, bed in site.mapping.beds.items()}
        self.kind_of = lru_cache(4_096)(self._kind_of)

    def own_meaning(self, *labels: str) -> str | None:
        keys = (key for label in labels for key in (_key(label), without_figures(_key(label))))
        return next((self._own[key] for key in keys if key in self._own), None)

    def _kind_of(self, *labels: str, source: Source | None = None) -> str | None:
        """The kind for an alarm's name, text and code, the most trusted first. A site's own entries win."""
        if own := self.own_meaning(*labels):
            return own
        keys = [key for label in labels if (key := _key(label[:200]))]
        spelt = (each for key in keys for each in (key, without_figures(key)))
        matched = [key for key in spelt if key in self._kinds]
        matched += [found[1] for key in keys if key not in self._kinds and (found := self._phrase.search(key))]
        matched.sort(key=lambda key: _VAGUE.fullmatch(key) is not None)
        kinds = [self._by_source(key, source, labels) for key in matched]
        kinds += ["electrode_off" for key in keys if _ONE_ELECTRODE.fullmatch(key)]
        if "battery_empty" in kinds:
            return "battery_empty"  # some makers have one code for both states of a battery
        # A generic code such as INOP says less than the text beside it.
        return next((kind for kind in kinds if kind != "other"), "other" if kinds else None)

    def _by_source(self, key: str, source: Source | None, labels: Iterable[str]) -> str:
        """“Weak” or “lost” is about the radio only if it comes from the radio, or from the device as a whole."""
        if (kind := self._kinds[key]) not in RECEPTION or key in self._own:
            return kind
        worded = source_named(" ".join(labels))
        # What the alarm itself names is more exact than a source that is the whole device, or the ECG that it carries.
        source = source if source in ("spo2", "module") else worded or source
        if source in ("spo2", "module"):
            return "probe_off" if source == "spo2" else "other"
        if kind == "spikes" and source == "ecg":
            return "artifact"  # a lost ECG stays a loss: whatever the cause, the patient is unwatched
        return "other" if source is None and key in _WHATEVER_IS_WEAK else kind

    def meaning(self, text: str) -> str | None:
        """For sources that do not say which type an alarm is: a kind, physiological, an operation, or unknown."""
        if kind := self.kind_of(text):
            return kind
        key = _key(text[:200])
        return PHYSIOLOGICAL if _is_physiological(key) else OPERATION if is_operation(key) else None

    def bed(self, *spellings: str) -> str | None:
        """The site's bed for the first spelling that it knows."""
        return next((self._beds[key] for key in map(folded, spellings) if key in self._beds), None)
