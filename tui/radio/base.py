"""What the register's tabs share."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from triage.radio.register import Register
from triage.text import InputError, Text, verbatim
from tui.parts.dialogs import Choice, Field, Form, Notice, Values
from tui.parts.files import Files
from tui.parts.shell import View
from tui.parts.styles import lines

T = TypeVar("T")
IMPORT, PLACE = Text("Import", "取り込み"), Text("Place", "場所")
ADD, REMOVE, EXPORT = Text("Add", "追加"), Text("Remove", "削除"), Text("Export", "書き出し")
NO_YES = {"no": Text("no", "なし"), "yes": Text("yes", "あり")}
MAYBE = {"": Text("not known", "不明"), **NO_YES}
ANSWERS = {None: "", False: "no", True: "yes"}


class RegisterView(View):
    RELOAD_BEATS = 20
    register = Register()

    async def load(self) -> None:
        self.register = await self.app.session.query(Register, "register")

    def ward_field(self, name: str = "ward", label: Text = Text("Ward", "病棟")) -> Field:  # noqa: B008
        return Field(name, label, self.app.ward or "", {w.id: verbatim(w.name) for w in self.app.session.site.wards})

    def ask_file(
        self,
        heading: Text,
        use: Callable[[Files, Path, Values], Awaitable[None]],
        more: Sequence[Field] = (),
        name: str = "",
    ) -> None:
        # In a browser, the files would be the server's.
        if (files := self.app.files) is None or self.app.is_web:
            self.app.tell(Text("Use a terminal for files", "ファイル操作はターミナルで行ってください"), trouble=True)
            return

        async def submit(values: Values) -> None:
            await use(files, Path(os.path.expanduser(values["path"].strip("\"'"))).absolute(), values)  # noqa: PTH111

        self.app.push_screen(Form(heading, [*more, Field("path", Text("File", "ファイル"), name)], submit))

    def import_file(
        self,
        read: Callable[[Files, Path], tuple[list[T], list[Text]]],
        build: Callable[[list[T], Values], BaseModel],
        more: Sequence[Field] = (),
    ) -> None:
        """The rows that can be used are kept."""

        async def use(files: Files, path: Path, values: Values) -> None:
            records, problems = await asyncio.to_thread(read, files, path)
            await self.app.session.command(build(records, values))
            self.reload()
            if problems:
                heading = Text("Imported, but look at these rows", "取り込みました。次の行は見直してください")
                notice = Notice(heading, lines(map(self.app.t, problems[:50])))
                self.set_timer(0.1, lambda: self.app.push_screen(notice))

        self.ask_file(Text("Import a CSV or XLSX file", "CSVまたはXLSXを取り込み"), use, more)

    def export_file(
        self, heading: Text, name: str, write: Callable[[Files, Path, Values], None], more: Sequence[Field] = ()
    ) -> None:
        async def use(files: Files, path: Path, values: Values) -> None:
            if path.exists():
                raise InputError(Text("that file exists; choose another name", "同名のファイルがあります"))
            await asyncio.to_thread(write, files, path, values)
            self.app.tell(Text("Wrote {p}", "{p} に保存しました")(p=path))

        self.ask_file(heading, use, more, name)

    def inform(self, heading: Text, fields: list[Field], answer: Callable[[Values], list[Text]]) -> None:
        """A form that works something out, and shows it under the fields."""

        async def submit(values: Values) -> list[str]:
            return [self.app.t(text) for text in answer(values)]

        self.app.push_screen(Form(heading, fields, submit))

    async def agrees_to_remove(self, what: Text) -> bool:
        options = {"no": Text("Keep it", "残す"), "yes": Text("Remove it", "削除する")}
        return await self.app.push_screen_wait(Choice(what, options)) == "yes"
