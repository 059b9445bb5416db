"""A part of the plant, and a floor plan, as the site file and the register give them."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from triage.settings import Name, Section
from triage.text import Text, folded

Kind = Literal["antenna", "booster", "splitter", "combiner"]
KINDS: dict[Kind, Text] = {
    "antenna": Text("antenna", "アンテナ"),
    "booster": Text("booster", "ブースタ"),
    "splitter": Text("splitter", "分配器"),
    "combiner": Text("combiner", "合成器"),
}
Power = Literal["monitor", "emergency", "mains"]
POWERS: dict[Power, Text] = {
    "monitor": Text("from the monitor", "モニタから給電"),
    "emergency": Text("emergency power", "非常用電源"),
    "mains": Text("ordinary outlet", "一般電源"),
}
Distance = Annotated[float, Field(ge=0, le=100_000)]
Pixel = tuple[Distance, Distance]


def _several(given: object) -> object:
    return [given] if isinstance(given, list) and given and isinstance(given[0], (int, float)) else given


# Pixels from the plan's top left corner: `[x, y]`, or a list of them.
OnPlan = Annotated[tuple[Pixel, ...], BeforeValidator(_several), Field(max_length=200)]


class Part(Section):
    id: Name
    kind: Kind = "antenna"
    type: Name | None = None
    feeds: Name | None = None  # none for the monitor
    place: Name | None = None
    rooms: tuple[Name, ...] = ()  # that an antenna serves, beside those that name it
    gain_db: float | None = Field(default=None, ge=-60, le=60)
    installed: int | None = Field(default=None, ge=1950, le=2200)
    power: Power | None = None
    passes_dc: bool | None = None
    noise_cm: Distance | None = None
    metal_cm: Distance | None = None
    spacing_m: Distance | None = None  # to the nearest other antenna
    reach_m: Distance | None = None  # to the farthest place that it serves
    at: OnPlan = ()

    @property
    def is_leaky(self) -> bool:
        return bool(re.search("leaky|lcx|漏[えれ洩]", folded(self.type or "")))

    @property
    def name(self) -> Text:
        return Text("{k} {i}", "{k} {i}")(k=KINDS[self.kind], i=self.id)


class Plan(Section):
    image: Annotated[str, Field(min_length=1, max_length=1_000)]
    pixels_per_m: float | None = Field(default=None, gt=0)
