"""What the three register tabs share."""

import asyncio
import os
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from triage.text import InputError, Text, verbatim
from tui.parts.dialogs import Field, Form, Notice, Values
from tui.parts.shell import Files, View
from tui.parts.styles import lines

T = TypeVar("T")
IMPORT, PLACE = Text("Import", "取り込み"), Text("Place", "場所")


class RegisterView(View):
    RELOAD_BEATS = 20

    def ward_field(self, name: str = "ward", label: Text = Text("Ward", "病棟")) -> Field:  # noqa: B008
        return Field(name, label, self.app.ward or "", {w.id: verbatim(w.name) for w in self.app.session.site.wards})

    def ask_file(self, heading: Text, use: Callable[[Files, Path], Awaitable[None]]) -> None:
        # In a browser, the files would be the server's.
        if (files := self.app.files) is None or self.app.is_web:
            self.app.tell(Text("Use a terminal for files", "ファイル操作はターミナルで行ってください"), trouble=True)
            return

        async def submit(values: Values) -> None:
            await use(files, Path(os.path.expanduser(values["path"].strip("\"'"))).absolute())  # noqa: PTH111

        self.app.push_screen(Form(heading, [Field("path", Text("File", "ファイル"))], submit))

    def import_file(
        self,
        read: Callable[[Files, Path], tuple[list[T], list[str]]],
        build: Callable[[list[T]], BaseModel],
        *,
        whole: bool = False,
    ) -> None:
        """With `whole`, one bad row stops the import; otherwise the other rows are kept."""

        async def use(files: Files, path: Path) -> None:
            records, problems = await asyncio.to_thread(read, files, path)
            if problems and whole:
                raise InputError(problems[0])
            await self.app.session.command(build(records))
            self.reload()
            if problems:
                notice = Notice(Text("These rows were left out", "次の行は取り込めませんでした"), lines(problems[:50]))
                self.set_timer(0.1, lambda: self.app.push_screen(notice))

        self.ask_file(Text("Import a CSV or XLSX file", "CSVまたはXLSXを取り込み"), use)

    def inform(self, heading: Text, fields: list[Field], answer: Callable[[Values], list[Text]]) -> None:
        """A form that works something out, and shows it under the fields."""

        async def submit(values: Values) -> list[str]:
            return [self.app.t(text) for text in answer(values)]

        self.app.push_screen(Form(heading, fields, submit))
