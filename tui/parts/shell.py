"""What every widget may ask of the app, and the base of every view."""

from collections.abc import Awaitable, Callable
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel
from textual import getters
from textual.app import App
from textual.binding import Binding, BindingType
from textual.containers import Container

from broker.session import Session
from triage.records import Alarm
from triage.site import Role
from triage.text import InputError, Language, Text, printable
from triage.times import local
from tui.parts.files import Files

STAFF: tuple[Role, ...] = ("nurse", "engineer")
ENGINEER: tuple[Role, ...] = ("engineer",)


class Key(NamedTuple):
    """One thing a person can do. The key bar, the help and the command palette are all drawn from these."""

    key: str
    action: str
    label: Text
    roles: tuple[Role, ...] = ("nurse", "engineer", "committee")


def bindings(keys: list[Key], *, priority: bool = False) -> list[BindingType]:
    return [Binding(key.key, key.action, show=False, priority=priority) for key in keys]


class Shell(App[None]):
    files: Files | None = None
    session: Session
    language: Language
    ward: str | None  # None shows every ward
    home: str | None  # the ward that the screen was opened for
    beat = 0  # rises four times a second, and sets the pace of flashing

    def t(self, text: Text, **values: object) -> str:
        return printable((text(**values) if values else text).to(self.language))

    def clock(self, at: float | None, pattern: str = "%m-%d %H:%M") -> str:
        return "-" if at is None else local(at, self.session.site.zone, pattern)

    def ward_name(self, ward: str) -> str:
        known = self.session.site.ward.get(ward)
        return known.name if known else ward

    def wards(self) -> list[str]:
        return [self.ward] if self.ward else list(dict.fromkeys([*self.session.site.ward, *self.session.beds]))

    def alarms(self) -> list[Alarm]:
        """Looking at another ward never hides the station's own alarms, nor those of a ward that the site has lost."""
        known, alarms = self.session.site.ward, self.session.alarms.values()
        return [a for a in alarms if self.ward in (None, a.ward) or a.ward == self.home or a.ward not in known]

    def tell(self, text: Text, *, trouble: bool = False) -> None:
        self.notify(self.t(text), severity="error" if trouble else "information", markup=False)

    def send(self, action: BaseModel, then: Callable[[], object] = lambda: None) -> None:
        """Sends a command without holding up the keys, and shows a refusal."""

        async def job() -> None:
            try:
                await self.session.command(action)
            except InputError as error:
                self.tell(error.text, trouble=True)
            else:
                then()

        self.run_worker(job())


class View(Container):
    """A tab. It ticks four times a second, and loads from central when it is shown and then now and again."""

    app = getters.app(Shell)
    TITLE: ClassVar[Text]
    KEYS: ClassVar[list[Key]] = []
    RELOAD_BEATS: ClassVar[int] = 8
    _loading = False

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return all(self.app.session.role in key.roles for key in self.KEYS if key.action == action)

    def tick(self) -> None:
        if self.app.beat % self.RELOAD_BEATS == 0 and not self._loading and self.app.session.health == "online":
            self.reload(quietly=True)

    def reload(self, *, quietly: bool = False) -> None:
        self.fetch(self.load, "load", quietly=quietly)

    def fetch(self, job: Callable[[], Awaitable[Any]], group: str, *, quietly: bool = False) -> None:
        async def guarded() -> None:
            self._loading = True
            try:
                await job()
            except InputError as error:
                if not quietly:
                    self.app.tell(error.text, trouble=True)
            finally:
                self._loading = False

        self.run_worker(guarded, group=group, exclusive=True)  # type: ignore[arg-type]

    async def load(self) -> None:
        """Views that show only the session's live state have nothing to load."""
