"""Wards and rooms as hospitals spell them."""

import re
from collections.abc import Iterable, Mapping

from triage.text import folded

_KANJI = "一二三四五六七八九"
_NUMERAL = re.compile(f"(?:([{_KANJI}])?(十))?([{_KANJI}])?(?<=[{_KANJI}十])(?=階|病棟|[東西南北])")
_FILLER = re.compile(r"病棟|[側階棟]|フロア|(?<=\d)(?:st|nd|rd|th)\b|(?<=\d)f(?![a-z])|\b(?:ward|floor|wing|unit)\b")
_COMPASS = {"北": "n", "南": "s", "東": "e", "西": "w", "north": "n", "south": "s", "east": "e", "west": "w"}
_DIRECTION = re.compile("|".join(_COMPASS))
_BREAK = re.compile(r"[ (/,、]|(?<=病棟)(?=.)")  # where a maker's name or a remark may begin
_PLACE_WORDS = re.compile(r"[階館棟]|(?<![ァ-ヶ一-龥])[東西南北]")  # after a ward's name, these make it another
Key = tuple[tuple[int, ...], str]


def _figures(numeral: re.Match[str]) -> str:
    tens, ones = (_KANJI.index(digit) + 1 if digit else 0 for digit in numeral.group(1, 3))
    return str((10 * (tens or 1) if numeral[2] else 0) + ones)


def _ward_key(words: str) -> Key:
    """`5階北側病棟`, `北5`, `5F North` and `5N` are all one."""
    words = re.sub(r"\bb(?=\d+ ?(f|階))", "地下", words)
    words = _FILLER.sub(" ", _NUMERAL.sub(lambda found: found[0] and _figures(found), words))
    words = _DIRECTION.sub(lambda found: _COMPASS[found[0]], words)
    return tuple(int(figure) for figure in re.findall(r"\d{1,9}", words)), re.sub(r"[\W\d_]", "", words)


class WardNames:
    def __init__(self, names: Mapping[str, Iterable[str]]) -> None:
        self._exact = {folded(name): ward for ward, own in reversed([*names.items()]) for name in own}
        self._alike: dict[Key, set[str]] = {}
        for ward, own in names.items():
            for name in own:
                self._alike.setdefault(_ward_key(folded(name)), set()).add(ward)
        self._alike.pop(((), ""), None)

    def find(self, place: str, *, whole: bool = False) -> str | None:
        """By the longest beginning that means one ward alone, or only by the `whole` of it."""
        words = folded(place[:200])
        if words in self._exact:
            return self._exact[words]
        for end in (len(words), *reversed([found.start() for found in _BREAK.finditer(words) if not whole])):
            beginning = words[:end].strip()
            if _PLACE_WORDS.search(words[end:]):
                break
            if beginning in self._exact:
                return self._exact[beginning]
            if len(alike := self._alike.get(_ward_key(beginning), ())) == 1:
                return next(iter(alike))
        return None


def without_room_word(room: str) -> str:
    return re.sub(r"(?i)^(room|病室) ?(?=\d)|(?<=\w) ?号室?$|(?<=\d)室$", "", room)


def room_key(room: str) -> str:
    return without_room_word(folded(room))
