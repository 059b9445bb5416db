"""Calling the engineer, and following the call."""

from textual.app import ComposeResult

from triage.commands import CallEngineer, SeeCall
from triage.records import Incident
from triage.text import InputError, Text
from tui.parts import calls
from tui.parts.chrome import Painted
from tui.parts.dialogs import Choice
from tui.parts.shell import Shell
from tui.parts.styles import GOOD, WARN, line, lines

_OPTIONS = {
    "close": Text("Close", "閉じる"),
    "phoned": Text("I have reached the engineer by phone", "技士に電話で伝えた"),
    "again": Text("Call again", "もう一度呼び出す"),
}


class _CallDialog(Choice):
    def __init__(self, incident: Incident) -> None:
        super().__init__(Text("Call to the engineer", "技士への連絡"), _OPTIONS)
        self._incident, self._state = incident, Painted()

    def body(self) -> ComposeResult:
        yield self._state
        yield from super().body()

    def on_mount(self) -> None:
        self._follow()
        self.set_interval(0.25, self._follow)

    def _follow(self) -> None:
        session, t = self.app.session, self.app.t
        self._incident = session.incidents.get(self._incident.merged_into or self._incident.id, self._incident)
        if call := self._incident.call:
            state = t(calls.of_call(call, session.site.paging, session.now).capitalised)
            self._state.paint(lines([line(state, f"bold {GOOD if call.seen_at else WARN}"), t(call.report), ""]))


async def call_engineer(app: Shell, incident: Incident) -> None:
    """With a call under way, it only shows how that stands."""
    try:
        if incident.call is None:
            await app.session.command(CallEngineer(incident=incident.id))
        choice = await app.push_screen_wait(_CallDialog(incident))
        if choice in ("phoned", "again"):
            await app.session.command((SeeCall if choice == "phoned" else CallEngineer)(incident=incident.id))
    except InputError as error:
        phs = app.session.site.paging.phs
        app.tell(
            error.text + Text(" (the engineer's PHS: {n})", "(技士 PHS {n})")(n=phs) if phs else error.text,
            trouble=True,
        )
