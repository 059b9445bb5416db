"""The TUI as a person meets it: keys in, characters out."""

import re
from contextlib import asynccontextmanager

from rich.cells import cell_len

from tests.support.live import until
from tui.app import WardwaveApp


class Screen:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def shows(self, pattern, *, present=True):
        try:
            await until(lambda: bool(re.search(pattern, self.text)) == present, 60)
        except TimeoutError:
            raise AssertionError(
                f"{pattern!r} is {'not' if present else 'still'} on the screen:\n{self.text}"
            ) from None

    async def press(self, keys, then=None):
        await self.pilot.press(*keys.split())
        if then:
            await self.shows(then)

    async def type(self, words, then=None):
        """Replaces what a field holds, and presses Enter."""
        await self.pilot.press("end", "ctrl+u", *words, "enter")
        if then:
            await self.shows(then)

    async def click(self, words):
        await self.shows(re.escape(words))
        y, line = next((y, line) for y, line in enumerate(self.text.splitlines()) if words in line)
        await self.pilot.click(offset=(cell_len(line[: line.index(words)]), y))


@asynccontextmanager
async def screen_of(session, language="en", size=(80, 24), ward="7E", **options):
    async with WardwaveApp(session, language, ward, **options).run_test(size=size, notifications=True) as pilot:
        await until(lambda: session.health == "online")
        yield Screen(pilot)
