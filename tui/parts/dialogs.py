"""Dialogs: a form, a numbered choice, and a page to read. They leave the banner and the alarm count in sight."""

from collections.abc import Awaitable, Callable, Sequence
from typing import ClassVar, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError
from rich.text import Text as Styled
from textual import events, getters, on, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Button, Input, Select, Static

from triage.text import InputError, Text, explain
from tui.parts.rows import Rows
from tui.parts.shell import Shell, View
from tui.parts.styles import BAD, DIM, HEAD, WARN, line, lines

T = TypeVar("T")
Values = dict[str, str]
CLOSE = Text("Close (Esc)", "閉じる (Esc)")


class Dialog(ModalScreen[T]):
    app = getters.app(Shell)
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", show=False)]

    def __init__(self, heading: Text) -> None:
        super().__init__()
        self._heading = heading
        self.app.clear_notifications()  # they would cover it

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog", can_focus=isinstance(self, Notice)):
            yield Static(line(self.app.t(self._heading), HEAD), classes="heading")
            yield from self.body()
            with Horizontal(classes="buttons"):
                yield from self.buttons()
                yield Button(self.app.t(CLOSE), action="screen.dismiss", compact=True)

    def body(self) -> ComposeResult:
        yield from ()

    def buttons(self) -> ComposeResult:
        yield from ()


class Notice(Dialog[None]):
    def __init__(self, heading: Text, content: Styled | Widget) -> None:
        super().__init__(heading)
        self._content = content if isinstance(content, Widget) else Static(content)

    def body(self) -> ComposeResult:
        yield self._content


class Choice(Dialog[str]):
    """Gives the key of the option chosen, by its number, by Enter or by a click.

    Among ten or more, a number only moves the cursor, or the 2 of 12 would land in whatever 1 had opened.
    """

    def __init__(self, heading: Text, options: dict[str, Text], notes: Sequence[Text] = ()) -> None:
        super().__init__(heading)
        self._notes, self._typed = notes, ""
        self._options = list(options.items())
        self._rows: Rows[int] = Rows(lambda n, _: [line(f"{n + 1}  {self.app.t(self._options[n][1])}")], int)

    def body(self) -> ComposeResult:
        self._rows.styles.height = min(len(self._options), 12)
        yield self._rows
        if self._notes:
            yield Static(lines(line(self.app.t(note), WARN) for note in self._notes))

    def on_mount(self) -> None:
        self._rows.show(range(len(self._options)))

    def on_key(self, event: events.Key) -> None:
        if not (event.character and event.character.isdecimal()):
            self._typed = ""
            return
        event.stop()
        longer = self._typed + event.character
        self._typed = longer if 0 < int(longer) <= len(self._options) else event.character
        if 0 < int(self._typed) <= len(self._options):
            self._rows.move_to(int(self._typed) - 1)
            if len(self._options) < 10:
                self._chosen()

    @on(Rows.Chosen)
    def _chosen(self) -> None:
        self.dismiss(self._options[self._rows.cursor][0])


class Field(NamedTuple):
    name: str
    label: Text
    default: str = ""
    choices: dict[str, Text] | None = None
    first: bool = False  # the cursor starts here


class _Menu(Select[str]):
    """Enter goes on to the next field here too. Space or an arrow opens the list."""

    BINDINGS = [Binding("enter", "app.focus_next", show=False)]  # noqa: RUF012


class Form(Dialog[None]):
    """Stays open, with everything typed, to show the reason if `submit` raises InputError, or the lines it gives."""

    def __init__(
        self, heading: Text, fields: Sequence[Field], submit: Callable[[Values], Awaitable[list[str] | None]]
    ) -> None:
        super().__init__(heading)
        self._fields, self._submit, self._busy = fields, submit, False
        self._inputs: dict[str, Input | Select[str]] = {}

    def body(self) -> ComposeResult:
        for field in self._fields:
            if field.choices:
                options = [(line(self.app.t(label)), key) for key, label in field.choices.items()]
                chosen = field.default if field.default in field.choices else options[0][1]
                self._inputs[field.name] = _Menu(options, value=chosen, allow_blank=False, compact=True)
            else:
                self._inputs[field.name] = Input(field.default, compact=True, max_length=2_000)
            yield Horizontal(Static(line(self.app.t(field.label))), self._inputs[field.name], classes="field")
        hint = Text(
            "Enter: next field, and OK after the last.  Space: open a list.",
            "Enter: 次の項目(最後で決定)  Space: 一覧を開く",
        )
        yield Static(line(self.app.t(hint), DIM), id="refusal")

    def on_mount(self) -> None:
        for field in self._fields:
            if field.first:
                self._inputs[field.name].focus()

    def buttons(self) -> ComposeResult:
        yield Button(self.app.t(Text("OK", "決定")), id="ok", variant="primary", compact=True)

    @on(Input.Submitted)
    def _next(self, event: Input.Submitted) -> None:
        if event.input is self._inputs[self._fields[-1].name]:
            self._send()
        else:
            self.focus_next()

    @on(Button.Pressed, "#ok")
    @work
    async def _send(self) -> None:
        if self._busy:
            return
        self._busy = True
        try:
            answer = await self._submit({name: str(widget.value).strip() for name, widget in self._inputs.items()})
        except (InputError, ValidationError) as error:
            self.query_one("#refusal", Static).update(line(self._reason(error), BAD))
        else:
            if answer is not None:
                self.query_one("#refusal", Static).update(lines(answer))
            elif self.is_active:
                self.dismiss()
        finally:
            self._busy = False

    def _reason(self, error: InputError | ValidationError) -> str:
        if isinstance(error, InputError):
            return self.app.t(error.text)
        place = error.errors()[0]["loc"]
        label = next((field.label for field in self._fields if field.name in place), None)
        return (
            self.app.t(Text("{f}: missing or not valid", "{f}: 未入力または不正です"), f=label)
            if label
            else self.app.t(explain(error))
        )


def command_form(view: View, heading: Text, fields: Sequence[Field], build: Callable[[Values], BaseModel]) -> None:
    """A form that sends one command, and then reloads its view."""

    async def submit(values: Values) -> None:
        await view.app.session.command(build(values))
        view.reload()

    view.app.push_screen(Form(heading, fields, submit))
