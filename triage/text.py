"""Words for people, in both languages, and the errors that carry them."""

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
        if Text not in map(type, values.values()):
            return Text(self.en.format_map(values), self.ja.format_map(values))
        english = {name: value.en if isinstance(value, Text) else value for name, value in values.items()}
        japanese = {name: value.ja if isinstance(value, Text) else value for name, value in values.items()}
        return Text(self.en.format_map(english), self.ja.format_map(japanese))

    def to(self, language: Language) -> str:
        return self.ja if language == "ja" else self.en


class InputError(ValueError):
    """Something a person or a gateway gave us cannot be used. The message names the cause."""

    def __init__(self, message: str | Text) -> None:
        self.text = message if isinstance(message, Text) else verbatim(message)
        super().__init__(self.text.en)


def verbatim(words: str) -> Text:
    """A user's own words, or a figure: the same in either language."""
    return Text(words, words)


def joined(parts: Iterable[Text]) -> Text:
    texts = list(parts)
    return Text("; ".join(text.en for text in texts), "、".join(text.ja for text in texts))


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


def explain(error: ValidationError, skip: int = 0) -> str:
    """`field: cause` for the first few faults, without the values, which may be private."""
    faults = []
    for fault in error.errors(include_url=False, include_input=False)[:5]:
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"][skip:])
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"].startswith("union_tag"):
            context = fault.get("ctx", {})
            place += "." + str(context["discriminator"]).strip("'")
            cause = f"should be one of {context['expected_tags']}" if "expected_tags" in context else "Field required"
        faults.append(f"{place.lstrip('.')[:80]}: {cause}" if place else cause)
    return printable("; ".join(faults))
