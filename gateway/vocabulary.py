"""Monitors' codes, texts and bed names in Wardwave's terms. The kinds in `alarm_table.csv` are model-labelled."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.resources import files

from triage.site import Site
from triage.text import InputError, folded, printable

PHYSIOLOGICAL = "physiological"
MAX_UNMAPPED = 1_000
_ONE_ELECTRODE = re.compile(r"check (ra|la|rl|ll|v\d?|c\d?|[rlfn])")
_VITAL = r"(hr|pr|rr|spo2|resp|temp|etco2|n?i?bp[sdm]?|art|st|vpc|pvcs?|pulse|心拍数?|脈拍数?|呼吸数?|血圧|体温)"
_LIMIT = r"(high|low|hi|lo|limit|alarm|[<>]? ?-?\d[\d.]*|上限|下限|高|低下?|アラーム)"
# Whole texts only: a vital sign's name inside an unknown text may well be a technical alarm about its sensor.
_PHYSIOLOGICAL = re.compile(
    rf"(({_LIMIT} ?)?{_VITAL}( ?{_LIMIT}){{0,4}}|(ext(reme)? |s?v[ -]?|x)?(tachy|brady)(cardia)?( ?{_LIMIT}){{0,3}}"
    r"|asystole|v[ -]?fib|vf|vt|svt|a[ -]?fib|af|pause|apnea|desat|(vpc |pvc )?run|couplet|triplet|bigeminy|trigeminy"
    r"|r on t|early vpc|multiform|freq vpc|irregular (hr|rr)|v rhythm|prolonged rr"
    r"|心静止|心停止|心室細動|心室頻拍|心房細動|(高度)?(頻脈|徐脈)|無呼吸|[二三]段脈|不整脈)"
)


@dataclass
class Tally:
    """What a conversion left out or did not know, for the engineer."""

    left_out: Counter[str] = field(default_factory=Counter)
    unmapped: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)

    def unknown(self, text: str) -> bool:
        """Counts a text with no mapping, and says whether it is new."""
        text = printable(text)[:200]
        if (new := text not in self.unmapped) and len(self.unmapped) >= MAX_UNMAPPED:
            return False
        self.unmapped[text] += 1
        return new


def check_receiver(site: Site, receiver: str) -> None:
    if receiver not in site.receiver:
        raise InputError(f"--receiver: {receiver!r} is not in the site file, which has: {', '.join(site.receiver)}")


def _key(words: str) -> str:
    return folded(words).strip("*! ")


class Vocabulary:
    def __init__(self, site: Site, receiver: str) -> None:
        check_receiver(site, receiver)
        self.site, self.receiver = site, receiver
        rows = csv.DictReader(files("gateway").joinpath("alarm_table.csv").read_text(encoding="utf-8").splitlines())
        self._own = {_key(match): kind for match, kind in site.mapping.alarms.items()}
        self._kinds: dict[str, str] = {_key(row["match"]): row["kind"] for row in rows} | self._own
        phrases = [key for key, kind in self._kinds.items() if not key.isdigit() and kind != PHYSIOLOGICAL]
        longest_first = "|".join(map(re.escape, sorted(filter(None, phrases), key=len, reverse=True)))
        self._phrase = re.compile(rf"(?<![a-z_])({longest_first})(?![a-z_])")
        beds = site.ward[site.receiver[receiver].ward].room_of
        self._beds = {folded(bed): bed for bed in beds} | {folded(a): bed for a, bed in site.mapping.beds.items()}
        self.kind_of = lru_cache(4_096)(self._kind_of)

    def _kind_of(self, *labels: str) -> str | None:
        """The kind for an alarm's name, text and code, the most trusted first. A site's own entries win."""
        keys = [key for label in labels if (key := _key(label[:200]))]
        exact = [table[key] for table in (self._own, self._kinds) for key in keys if key in table]
        within = [self._kinds[found[1]] for key in keys if (found := self._phrase.search(key))]
        within += ["electrode_off" for key in keys if _ONE_ELECTRODE.fullmatch(key)]
        # A generic code such as INOP says less than the text beside it.
        telling = [kind for kind in exact + within if kind != "other"]
        own = exact[:1] if any(key in self._own for key in keys) else []
        return next(iter(own or telling or exact or within), None)

    def is_physiological(self, text: str) -> bool:
        """For sources that do not say which type an alarm is."""
        return _PHYSIOLOGICAL.fullmatch(_key(text[:200])) is not None

    def bed(self, *spellings: str) -> str | None:
        """The site's bed for the first spelling that it knows."""
        return next((self._beds[key] for key in map(folded, spellings) if key in self._beds), None)
