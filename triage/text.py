"""Words for people, in both languages, and the errors that carry them."""

import errno
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from pydantic import ValidationError

Language = Literal["en", "ja"]

# Control characters, line separators, surrogates and the bidirectional overrides that reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_FIGURE = re.compile(r"(?<![a-z\d.])[-+]?\d+(?:[.:,]\d+)*", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Text:
    """One message in English and Japanese. Calling it fills the `{placeholders}` of both."""

    en: str
    ja: str

    def __call__(self, **values: object) -> "Text":
        if _WORDED.isdisjoint(map(type, values.values())):
            return Text(self.en.format_map(values), self.ja.format_map(values))
        values = {name: value.text if isinstance(value, InputError) else value for name, value in values.items()}
        english = {name: value.en if isinstance(value, Text) else value for name, value in values.items()}
        japanese = {name: value.ja if isinstance(value, Text) else value for name, value in values.items()}
        return Text(self.en.format_map(english), self.ja.format_map(japanese))

    def __add__(self, more: "Text") -> "Text":
        return Text(self.en + more.en, self.ja + more.ja)

    @property
    def capitalised(self) -> "Text":
        return Text(self.en[:1].upper() + self.en[1:], self.ja)

    def to(self, language: Language) -> str:
        return self.ja if language == "ja" else self.en


class InputError(ValueError):
    """Something a person or a gateway gave us cannot be used. The message names the cause."""

    def __init__(self, message: str | Text) -> None:
        self.text = message if isinstance(message, Text) else verbatim(message)
        super().__init__(self.text.en)


_WORDED = {Text, InputError}
_FAILURES_JA = {
    "ENOENT": "ファイルまたはフォルダがありません",
    "EACCES": "権限がありません",
    "EISDIR": "フォルダが指定されています",
    "ENOSPC": "空き容量がありません",
    "EADDRINUSE": "そのポートは使用中です",
}


def failure_of(error: OSError) -> Text:
    """The system's own words are English."""
    english = error.strerror or str(error)
    return Text(english, _FAILURES_JA.get(errno.errorcode.get(error.errno or 0, ""), english))


def located(where: object, why: object) -> Text:
    """Such as a file's name before what is wrong with it."""
    return Text("{where}: {why}", "{where}: {why}")(where=where, why=why)


def verbatim(words: str) -> Text:
    """A user's own words, or a figure: the same in either language."""
    return Text(words, words)


def joined(parts: Iterable[Text], english: str = "; ") -> Text:
    texts = list(parts)
    japanese = "" if english == " " else "、"  # whole sentences follow each other without a mark
    return Text(english.join(text.en for text in texts), japanese.join(text.ja for text in texts))


def room_name(room: str) -> Text:
    """`Room 503`. A place such as a toilet has no number, and is called what it is."""
    return Text("Room {r}", "{r}号室")(r=room) if any(map(str.isdigit, room[-2:])) else verbatim(room)


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" (+{len(words) - most})" if len(words) > most else "")


def printable(words: str) -> str:
    """Outside text with nothing left in it that a terminal would obey."""
    return words if words.isprintable() else _UNPRINTABLE.sub(" ", words)


def folded(words: str) -> str:
    """For matching: full-width forms, case and spacing no longer differ."""
    return " ".join(unicodedata.normalize("NFKC", words).casefold().split())


@lru_cache(4_096)
def without_figures(text: str) -> str:
    """`ABPs 70 <90` is `ABPs # <#`. The 2 of SpO2 stays, and so does a text that is only a code."""
    return text if text.isdigit() else _FIGURE.sub("#", text)


# What pydantic finds, by the beginning of its name for it.
_FAULTS_JA = {
    "missing": "必須です",
    "extra_forbidden": "この項目は使えません(綴りを見直してください)",
    "literal_error": "{expected} のいずれかにしてください",
    "union_tag_invalid": "{expected_tags} のいずれかにしてください",
    "union_tag": "必須です",
    "greater_than_equal": "{ge} 以上にしてください",
    "greater_than": "{gt} より大きくしてください",
    "less_than_equal": "{le} 以下にしてください",
    "string_too_short": "空欄にはできません",
    "string_too_long": "{max_length} 文字以内にしてください",
    "too_short": "{min_length} 件以上必要です",
    "too_long": "{max_length} 件までです",
    "int_": "整数にしてください",
    "float_": "数値にしてください",
    "date": "日付・時刻が正しくありません",
    "": "値の形式が正しくありません",
}


def explain(error: ValidationError, skip: int = 0) -> Text:
    """`field: cause` for the first few faults, without the values, which may be private."""
    faults = []
    for fault in error.errors(include_url=False, include_input=False)[:5]:
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"][skip:])
        context, english = fault.get("ctx", {}), fault["msg"].removeprefix("Value error, ")
        if fault["type"].startswith("union_tag"):
            place += "." + str(context["discriminator"]).strip("'")
            english = f"should be one of {context['expected_tags']}" if "expected_tags" in context else "Field required"
        japanese = next(words for kind, words in _FAULTS_JA.items() if fault["type"].startswith(kind))
        own = context.get("error")
        cause = own.text if isinstance(own, InputError) else Text(english, japanese.format_map(context))
        faults.append(located(place.lstrip(".")[:80], cause) if place else cause)
    told = joined(faults)
    return Text(printable(told.en), printable(told.ja))


def reason_of(error: InputError | ValidationError) -> Text:
    return error.text if isinstance(error, InputError) else explain(error)
