"""Choosing a bed by typing its name. No key picks a bed by its place in a list, which changes."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from triage.records import Bed
from triage.text import Text, folded
from tui.parts.dialogs import Dialog
from tui.parts.rows import Rows
from tui.parts.styles import DIM, line

SHOWN = 8
_HINT = Text("Type its name or channel, or use the arrows; then Enter.", "ベッド名かチャネルを入力(または↑↓)して Enter")
_DASHES = str.maketrans("ー‐−–", "----")  # what a Japanese keyboard gives for a hyphen


class Offer(NamedTuple):
    ward: str
    bed: Bed
    note: str = ""

    @property
    def names(self) -> list[str]:
        bed = self.bed.bed or "-"
        return [spelt(name) for name in (bed, f"{self.ward} {bed}", str(self.bed.channel or "")) if name]


def spelt(name: str) -> str:
    return folded(name).translate(_DASHES)


class BedPicker(Dialog[Offer]):
    """Enter takes the bed under the cursor, and there is a cursor only once it is clear which bed is meant."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "step(-1)", show=False),
        Binding("down", "step(1)", show=False),
    ]

    def __init__(self, heading: Text, offers: Sequence[Offer], suggested: Offer | None = None) -> None:
        super().__init__(heading)
        self._offers, self._suggested = sorted(offers, key=lambda offer: offer != suggested), suggested
        self._rows: Rows[Offer] = Rows(
            lambda o, _: [line(f"{o.ward} {o.bed.bed or '-'}  {o.bed.channel or ''}  {o.note}")],
            lambda o: (o.ward, o.bed.bed, o.bed.channel),
            empty=self.app.t(Text("No such bed", "該当するベッドはありません")),
        )

    def body(self) -> ComposeResult:
        self._rows.can_focus, self._rows.styles.height = False, min(len(self._offers), SHOWN)
        yield Static(line(self.app.t(_HINT), DIM))
        yield from (Input(compact=True, max_length=120), self._rows)

    def on_mount(self) -> None:
        self._narrow_to("")

    @on(Input.Changed)
    def _typed(self, event: Input.Changed) -> None:
        self._narrow_to(event.value)

    def _narrow_to(self, typed: str) -> None:
        wanted = spelt(typed)
        exact = [offer for offer in self._offers if wanted in offer.names]
        begun = [o for o in self._offers if o not in exact and any(name.startswith(wanted) for name in o.names)]
        self._rows.show(exact + begun)
        self._rows.move_to(0)
        if not (len(exact or begun) == 1 if wanted else self._suggested):
            self._rows.let_go()

    def action_step(self, step: int) -> None:
        self._rows.action_step(step)

    @on(Input.Submitted)
    @on(Rows.Chosen)
    def _chosen(self) -> None:
        if self._rows.selected:
            self.dismiss(self._rows.selected)
