"""The plant as lines of text, from the monitor outwards."""

from collections.abc import Iterator
from typing import NamedTuple

from triage.radio.plant.parts import POWERS, Part
from triage.radio.plant.tree import Plant
from triage.text import Text, joined, verbatim


class Line(NamedTuple):
    part: Part
    words: Text


def lines(plant: Plant, into: Part | None = None, indent: str = "") -> Iterator[Line]:
    inputs = plant.inputs(into)
    for part in inputs:
        last = part is inputs[-1]
        yield Line(part, verbatim(indent + ("└ " if last else "├ ")) + _described(plant, part))
        yield from lines(plant, part, indent + ("  " if last else "│ "))


def _described(plant: Plant, part: Part) -> Text:
    gain = None if part.gain_db is None else f"{part.gain_db:+g} dB"
    facts = [verbatim(str(fact)) for fact in (part.type, part.place, gain, part.installed) if fact]
    facts += [POWERS[part.power]] if part.power else []
    rooms = plant.heard_through(part)
    served = verbatim(" → ") + plant.span(rooms) if rooms else verbatim("")
    return (
        part.name + served + (verbatim("  (") + joined(facts, english=", ") + verbatim(")") if facts else verbatim(""))
    )
