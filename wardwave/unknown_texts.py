"""Asks, in a terminal, what a log's unknown texts mean, and saves the answers in the site file."""

from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import tomlkit

from gateway.files.decoding import read_text
from triage.log_formats import Account, Meaning
from triage.site import parse_site
from triage.text import Text, verbatim
from wardwave import options
from wardwave.printouts.log_rows import unknown_texts

_MEANINGS: tuple[str, ...] = get_args(Meaning)


def ask_and_save(accounts: Sequence[Account], site_file: Path) -> bool:
    """Whether the site file has changed."""
    if not (unknown := unknown_texts(accounts)):
        return False
    question = Text(
        "{count} alarm texts are not known. Say what they are now, and save that in {site_file}? [y/N] ",
        "未分類の表示が{count}種類あります。いま分類して {site_file} に保存しますか [y/N] ",
    )(count=len(unknown), site_file=site_file)
    if not options.is_yes(options.ask(question)):
        return False
    for number, meaning in enumerate(_MEANINGS, 1):
        options.say(verbatim(f"{number:4}  {meaning}"))
    options.say(
        Text(
            "Answer with a number or a name. Enter skips a text, and q stops.",
            "番号か名前で答えてください。Enter で飛ばし、q で終了します。",
        )
    )
    answers = {}
    for text, count in unknown:
        if (answer := _meaning_of(text, count)) is None:
            break
        if answer:
            answers[text] = answer
    if answers:
        _save(answers, site_file)
    return bool(answers)


def _meaning_of(text: str, count: int) -> str | None:
    choices = {"": "", **{str(n): name for n, name in enumerate(_MEANINGS, 1)}, **{name: name for name in _MEANINGS}}
    while (answer := options.ask(Text("{t} ({n} rows): ", "{t}({n}行): ")(t=text, n=count))) not in (None, "q"):
        if answer in choices:
            return choices[answer]
        options.say(Text("give a number from 1 to {count}", "1〜{count} の番号で答えてください")(count=len(_MEANINGS)))
    return None


def _save(answers: dict[str, str], site_file: Path) -> None:
    """Comments and layout stay as they are."""
    document = tomlkit.parse(read_text(site_file).replace("\r\n", "\n").replace("\r", "\n"))
    document.setdefault("mapping", tomlkit.table(is_super_table=True)).setdefault("alarms", {}).update(answers)
    parse_site(text := tomlkit.dumps(document))
    with options.output(site_file) as file:
        file.write(text.encode())
    options.say(
        Text("saved {count} answers in {site_file}", "{count}件の回答を {site_file} に保存しました")(
            count=len(answers), site_file=site_file
        )
    )
