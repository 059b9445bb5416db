"""The two kinds of observation: figures, which fall into ranges, and choices."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise, product
from typing import Any, Generic, TypeVar

from triage.text import Text

Value = str | Sequence[float]
Observed = dict[str, Value]  # by name; what could not be observed is left out
Subject = TypeVar("Subject")
Measured = TypeVar("Measured", bound=Callable[..., object])


@lru_cache(4_096)
def _worded(words: Text, *figures: int) -> Text:
    return words(**dict(zip("ab", figures, strict=False)))


@dataclass(frozen=True)
class Figures:
    """One figure, or two that mean something only together. `words` calls them `a` and `b`."""

    words: Text
    edges: tuple[Sequence[float], ...]

    def row(self, figures: Any) -> int:
        edges = self.edges
        row = bisect_right(edges[0], figures[0])
        return row * (len(edges[1]) + 1) + bisect_right(edges[1], figures[1]) if len(edges) > 1 else row

    def rows(self) -> list[str]:
        ranges = (
            [
                f"under {edges[0]:g}",
                *(f"{low:g} up to {high:g}" for low, high in pairwise(edges)),
                f"from {edges[-1]:g}",
            ]
            for edges in self.edges
        )
        return ["; ".join(f"{name} {each}" for name, each in zip("ab", row, strict=False)) for row in product(*ranges)]

    def say(self, figures: Any) -> Text:
        return _worded(self.words, *map(round, figures))


@dataclass(frozen=True)
class Choice:
    options: dict[str, Text]

    def row(self, value: Value) -> int:
        return self.rows().index(str(value))

    def rows(self) -> list[str]:
        return list(self.options)

    def say(self, value: Value) -> Text:
        return self.options[str(value)]


Observation = Figures | Choice


@dataclass
class Observations(Generic[Subject]):
    """Those made of one sort of subject. Each is a function, named as it is, that gives None where it cannot tell."""

    declared: dict[str, Observation] = field(default_factory=dict)
    _measures: dict[str, Callable[[Subject], Any]] = field(default_factory=dict)

    def figures(self, english: str, japanese: str, *edges: Sequence[float]) -> Callable[[Measured], Measured]:
        return self._declare(Figures(Text(english, japanese), edges))

    def choice(self, **options: tuple[str, str]) -> Callable[[Measured], Measured]:
        return self._declare(Choice({name: Text(*words) for name, words in options.items()}))

    def _declare(self, observation: Observation) -> Callable[[Measured], Measured]:
        def declare(measure: Measured) -> Measured:
            self.declared[measure.__name__], self._measures[measure.__name__] = observation, measure
            return measure

        return declare

    def of(self, subject: Subject) -> Observed:
        found: Observed = {}
        for name, measure in self._measures.items():
            if (value := measure(subject)) is not None:
                found[name] = value if type(value) in (tuple, str) else (value,)
        return found
